from proving import tight

from cnd.problem.formats.files import write_problem
from cnd.problem.names import Names
from cnd.runs.result import Result


def test_a_proof_runs_as_a_split_its_parts_and_a_join(study):
    instance, optimum = tight(0, nodes=8, commodities=14)
    write_problem(study.folder / study.problem, instance, Names.numbered(instance))
    study.define("{exact: {parts: 2, parameters: {audit: true}}}", seconds=40)
    study.run("runs")
    stages = {path.suffixes[-2]: path for path in study.folder.glob("results/runs/*/*.json")}
    assert stages.keys() == {".split", ".part1", ".part2", ".joined"}
    whole = Result.read(stages[".joined"], instance)
    assert (whole.status, whole.audited, round(whole.objective - optimum, 4)) == (
        "optimal",
        True,
        0,
    )
    assert Result.read(stages[".part1"]).status == "feasible"

    stages[".part2"].unlink()
    assert "Nothing to be done" in study.run("runs", "--dry-run")
