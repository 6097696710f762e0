// The model of the wfm03-whitefish example (docs/models.md), with Lakestock's parameters on Lakestock's scales.
// Matrices are years by ages. Each series is split where its random effects would begin.
#include <TMB.hpp>

template <class Type>
vector<Type> joined(vector<Type> first, vector<Type> later) {
  vector<Type> all(first.size() + later.size());
  all << first, later;
  return all;
}

template <class Type>
Type normal(Type residual, Type sd) {
  Type z = residual / sd;
  return Type(0.5) * z * z + log(sd);
}

template <class Type>
Type walk(vector<Type> values, Type sd) {
  Type sum = 0;
  for (int y = 1; y < values.size(); y++) sum += normal(values(y) - values(y - 1), sd);
  return sum;
}

// One year of one fleet: a lognormal harvest, and multinomial ages.
template <class Type>
Type fleet(const vector<Type> &caught, int y, const vector<Type> &harvest, const matrix<Type> &shares,
           const vector<Type> &sample_size, Type sd, Type added) {
  Type total = caught.sum();
  Type sum = normal(log(harvest(y) / total), sd);
  for (int a = 0; a < caught.size(); a++) {
    Type fish = sample_size(y) * shares(y, a);
    if (fish > 0) sum -= fish * log(caught(a) / total + added);
  }
  return sum;
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(mean_length); DATA_MATRIX(maturity); DATA_MATRIX(spawning_weight);
  DATA_VECTOR(gill_net_harvest); DATA_VECTOR(gill_net_effort);
  DATA_MATRIX(gill_net_age_shares); DATA_VECTOR(gill_net_sample_size);
  DATA_VECTOR(trap_net_harvest); DATA_VECTOR(trap_net_effort);
  DATA_MATRIX(trap_net_age_shares); DATA_VECTOR(trap_net_sample_size);

  PARAMETER(log_median); PARAMETER(log_width);
  PARAMETER_VECTOR(first_inflection); PARAMETER_VECTOR(later_inflection); PARAMETER(log_slope);
  PARAMETER_VECTOR(first_gill_q); PARAMETER_VECTOR(later_gill_q);
  PARAMETER_VECTOR(first_trap_q); PARAMETER_VECTOR(later_trap_q);
  PARAMETER(log_m);
  PARAMETER_VECTOR(first_recruits); PARAMETER_VECTOR(later_recruits); PARAMETER_VECTOR(log_older);
  PARAMETER(log_alpha); PARAMETER(log_beta); PARAMETER(log_sigma);

  // As in the example's units/WFM-03.toml.
  const Type spawning_time = 0.838, female_share = 0.4845, eggs_per_kg = 19937, reference_length = 532, added = 1e-4;
  const Type prior_m = 0.2, prior_sd = 0.1, harvest_ratio = 1.5, q_ratio = 4, recruit_ratio = 15;

  int years = maturity.rows(), ages = maturity.cols(), lag = first_recruits.size();
  vector<Type> log_inflection = joined(first_inflection, later_inflection);
  vector<Type> log_gill_q = joined(first_gill_q, later_gill_q), log_trap_q = joined(first_trap_q, later_trap_q);
  vector<Type> log_recruits = joined(first_recruits, later_recruits);
  Type width = exp(log_width), slope = exp(log_slope), m = exp(log_m), beta = exp(log_beta), sigma = exp(log_sigma);

  Type z = (log_m - log(prior_m)) / prior_sd;
  Type nll = Type(0.5) * z * z;
  nll += walk(log_inflection, sigma) + walk(log_gill_q, q_ratio * sigma) + walk(log_trap_q, q_ratio * sigma);

  vector<Type> fish(ages), survivors(ages), gill_catch(ages), trap_catch(ages);
  vector<Type> spawning_biomass(years), total_abundance(years);
  fish.setZero();
  fish.segment(1, log_older.size()) = exp(log_older);
  for (int y = 0; y < years; y++) {
    fish(0) = exp(log_recruits(y));
    Type inflection = exp(log_inflection(y));
    Type gill_f = exp(log_gill_q(y)) * gill_net_effort(y);
    Type trap_f = exp(log_trap_q(y)) * trap_net_effort(y) * (1 + exp(-slope * (reference_length - inflection)));
    Type spawners = 0;
    for (int a = 0; a < ages; a++) {
      Type distance = log(mean_length(y, a)) - log_median, widths = distance / width;
      Type gill = gill_f * exp(-distance - Type(0.5) * widths * widths);
      Type trap = trap_f / (1 + exp(-slope * (mean_length(y, a) - inflection)));
      Type total = m + gill + trap;
      survivors(a) = fish(a) * exp(-total);
      Type mean_abundance = (fish(a) - survivors(a)) / total;
      gill_catch(a) = gill * mean_abundance;
      trap_catch(a) = trap * mean_abundance;
      spawners += fish(a) * exp(-spawning_time * total) * (maturity(y, a) * spawning_weight(y, a));
    }
    spawning_biomass(y) = female_share * spawners;
    total_abundance(y) = fish.sum();
    Type sd = harvest_ratio * sigma;
    nll += fleet(gill_catch, y, gill_net_harvest, gill_net_age_shares, gill_net_sample_size, sd, added);
    nll += fleet(trap_catch, y, trap_net_harvest, trap_net_age_shares, trap_net_sample_size, sd, added);
    if (y >= lag) {
      Type eggs = eggs_per_kg * spawning_biomass(y - lag);
      nll += normal(log_recruits(y) - log_alpha - log(eggs) + beta * eggs, recruit_ratio * sigma);
    }
    for (int a = 1; a < ages; a++) fish(a) = survivors(a - 1);
    fish(ages - 1) += survivors(ages - 1);
  }
  ADREPORT(spawning_biomass);
  ADREPORT(total_abundance);
  return nll;
}
