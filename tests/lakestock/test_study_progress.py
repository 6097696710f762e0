from types import SimpleNamespace

from lakestock.cli import show_study


def test_a_studys_progress_gives_the_time_left_at_the_pace_so_far(monkeypatch, capsys):
    clock = iter([1000, 1030, 1120])
    monkeypatch.setattr(show_study, "time", SimpleNamespace(monotonic=clock.__next__))
    with show_study.progress() as listener:
        listener.simulating(100)
        listener.simulated(25)
        listener.simulated(50)
    printed = capsys.readouterr().err
    assert "25 of 100 done, about 0:01:30 left" in printed
    assert "75 of 100 done, about 0:00:40 left" in printed
