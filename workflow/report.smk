rule report:
    localrule: True
    input:
        results=pipeline.outputs,
        templates=pipeline.templates,
    output:
        multiext(f"{pipeline.plan.folder}/report", ".html", ".tex", ".pdf"),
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
    """The report of an experiment, by default `full`, from its recorded table, without solving."""
    localrule: True
    input:
        table=pipeline.recorded_table,
        templates=pipeline.templates,
    output:
        multiext(f"{pipeline.recorded_folder}/report", ".html", ".tex", ".pdf"),
    params:
        cnd=pipeline.cnd,
        identity=pipeline.reporting_code,
        root=lambda wildcards, output: pipeline.root,
        experiment=pipeline.recorded_experiment,
    log:
        "results/logs/report/recorded.log",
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
        root=pipeline.root,
        experiment=pipeline.plan.config.experiment,
    log:
        "results/logs/record.log",
    conda:
        "environment.yml"
    shell:
        "{params.cnd} job record --root={params.root:q} --experiment={params.experiment} 2>&1 | tee {log}"
