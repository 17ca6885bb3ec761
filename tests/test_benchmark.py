"""The benchmark still runs, and its checks can fail. No figure is judged here."""

from contextlib import contextmanager

import pytest
from click.testing import CliRunner

from benchmarks import cpu
from benchmarks.__main__ import main
from benchmarks.crowd import Changes, crowded_source
from benchmarks.rig import WrongRows

ROWS = 2000


@pytest.mark.slow
def test_it_measures_this_service_and_the_floor():
    result = CliRunner().invoke(main, f"peers --alone --rounds 1 --rows {ROWS}", catch_exceptions=False)
    assert result.exit_code == 0
    assert all(text in result.output for text in (cpu.US, cpu.FLOOR, *cpu.RUNS))


def test_the_change_is_spread_over_the_whole_list():
    with crowded_source(ROWS) as crowd:
        before = {id: crowd.row(id) for id in crowd.ids}
        changes = crowd.change()
        assert changes.written == [id for id in crowd.ids if crowd.row(id) != before[id]]
        assert changes.removed == sorted(before.keys() - crowd.ids)
        assert (len(changes.written), len(changes.removed)) == (20, 2)
        assert changes.written[-1] - changes.written[0] > 0.9 * ROWS


def test_a_contender_that_misses_the_change_gets_no_figure():
    @contextmanager
    def blind(crowd):
        findings = iter([Changes(list(crowd.ids)), Changes(), Changes()])

        def run():
            crowd.source.requests.append("GET /initiative")
            return 1.0, 1.0, next(findings)

        yield run

    with pytest.raises(WrongRows, match=cpu.CHANGED):
        cpu.three_runs("blind", blind, ROWS)
