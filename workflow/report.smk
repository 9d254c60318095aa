rule report:
    localrule: True
    input:
        results=pipeline.outputs,
        templates=pipeline.templates,
    output:
        multiext(f"{pipeline.plan.folder}/report", ".html", ".tex", ".bib", ".pdf"),
        f"{pipeline.plan.folder}/runs.csv",
    params:
        cnd=pipeline.cnd,
        identity=pipeline.report_identity,
        plan=lambda wildcards, output: pipeline.report_arguments,
    log:
        f"results/logs/report/{pipeline.plan.config.experiment}.log",
    conda:
        "environment.yml"
    shell:
        "{params.cnd} job report {params.plan:q} 2>&1 | tee {log}"


rule recorded:
    """The report of each experiment that has a recorded table, without solving."""
    input:
        expand("{folder}/report.{kind}", folder=pipeline.replays, kind=["html", "tex", "pdf"]),


rule replay:
    localrule: True
    input:
        tables=pipeline.recorded_tables,
        templates=pipeline.templates,
    output:
        multiext("{folder}/report", ".html", ".tex", ".bib", ".pdf"),
    wildcard_constraints:
        folder=r"results/recorded(/[\w-]+)?",
    params:
        cnd=pipeline.cnd,
        identity=pipeline.reporting_code,
        root=lambda wildcards, output: pipeline.root,
        experiment=lambda wildcards: pipeline.replays[wildcards.folder],
    log:
        "results/logs/report/{folder}.log",
    conda:
        "environment.yml"
    shell:
        "{params.cnd} job recorded --root={params.root:q} --experiment={params.experiment} 2>&1 | tee {log}"


rule record:
    """Make the runs that the experiment's recorded table lacks, and add them to it."""
    localrule: True
    input:
        pipeline.unrecorded,
    params:
        cnd=pipeline.cnd,
        plan=pipeline.record_arguments,
    log:
        "results/logs/record.log",
    conda:
        "environment.yml"
    shell:
        "{params.cnd} job record {params.plan:q} 2>&1 | tee {log}"
