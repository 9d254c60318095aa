rule report:
    localrule: True
    input:
        results=list(pipeline.results.values()),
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
        ENVIRONMENT
    shell:
        "{params.cnd} job report {params.plan:q} 2>&1 | tee {log}"
