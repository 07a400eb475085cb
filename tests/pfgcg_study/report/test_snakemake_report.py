"""`snakemake --report` carries the page, its figures and their captions."""

from studies import TINY_VAR, Workflow


def test_snakemakes_report_has_captions(tmp_path):
    config = {"replicates": 1, "datasets": {"var": TINY_VAR}, "methods": {"self_links": {}}}
    workflow = Workflow(tmp_path, config)
    workflow.run()
    workflow.run("--report", "snakemake.html")
    text = (tmp_path / "snakemake.html").read_text(encoding="utf-8")
    assert "dotted line is chance" in text
    assert "Structural Hamming distance from the true graph" in text
    assert "System Message" not in text  # how docutils reports a faulty caption
