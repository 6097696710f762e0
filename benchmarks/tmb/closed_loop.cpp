// The assessment in the closed loop of the whitefish-mixing example. Parameters are in Lakestock's order.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(ages);
  DATA_SCALAR(natural);
  DATA_SCALAR(effort_sd_ratio);
  // These change with each window, and need no new tape.
  DATA_VECTOR(log_harvest);
  DATA_UPDATE(log_harvest);
  DATA_VECTOR(effort);
  DATA_UPDATE(effort);
  DATA_MATRIX(aged);  // fish, by year and age
  DATA_UPDATE(aged);

  PARAMETER(log_peak);
  PARAMETER(log_shape);
  PARAMETER(log_catchability);
  PARAMETER_VECTOR(deviations);
  PARAMETER_VECTOR(log_recruits);
  PARAMETER_VECTOR(log_older);
  PARAMETER(log_sigma);

  int years = effort.size(), last = ages.size() - 1;
  vector<Type> relative = ages / exp(log_peak);
  vector<Type> selectivity = exp(exp(log_shape) * (log(relative) + Type(1) - relative));
  vector<Type> fish(last + 1);
  fish.tail(last) = exp(log_older);

  Type squares = 0, of_ages = 0;
  for (int y = 0; y < years; y++) {
    fish(0) = exp(log_recruits(y));
    vector<Type> fishing = exp(log_catchability + deviations(y)) * effort(y) * selectivity;
    vector<Type> total = fishing + natural;
    vector<Type> survivors = fish * exp(-total);
    vector<Type> caught = (fish - survivors) * fishing / total;

    Type harvest = caught.sum(), residual = log_harvest(y) - log(harvest), stray = deviations(y) / effort_sd_ratio;
    squares += residual * residual + stray * stray;
    for (int a = 0; a <= last; a++) of_ages -= aged(y, a) * log(caught(a) / harvest + Type(1e-10));

    fish.tail(last) = survivors.head(last);
    fish(last) += survivors(last);
  }
  return of_ages + Type(0.5) * squares * exp(-2 * log_sigma) + Type(years) * (2 * log_sigma + log(effort_sd_ratio));
}
