# A result's name holds the key of all that it depends on, so nothing else may trigger a rerun:
# inputs are ancient, and params take `output`, which Snakemake does not track.


rule compile:
    output:
        touch("results/compiled/{code}"),
    params:
        cnd=pipeline.cnd,
        method=lambda wildcards, output: pipeline.compile_arguments(wildcards),
    log:
        "results/logs/compile/{code}.log",
    priority: 2
    resources:
        mem_mb=2000,
        runtime=15,
    conda:
        "environment.yml"
    shell:
        "{params.cnd} job compile {params.method:q} >{log} 2>&1"


rule solve:
    """One method or bound, on one problem, with one seed; in a large experiment, with several."""
    input:
        ancient(pipeline.job_inputs),
    output:
        "results/runs/{stem}{attempt}.json",
    wildcard_constraints:
        stem=r"[^/]+/[^/]+-[0-9a-f]{16}(\.split|\.part\d+)?",
        attempt=r"(\.retry\d+)?",
    params:
        command=pipeline.job_command,
    log:
        "results/logs/runs/{stem}{attempt}.log",
    threads: pipeline.need("threads")
    resources:
        mem_mb=pipeline.need("memory"),
        runtime=pipeline.need("minutes"),
    conda:
        "environment.yml"
    shell:
        "exec {params.command} >{log} 2>&1"


rule join:
    """The result of a proof from those of its split and its parts, which `solve` makes."""
    localrule: True
    input:
        ancient(pipeline.join_inputs),
    output:
        "results/runs/{stem}{attempt}.json",
    wildcard_constraints:
        stem=r"[^/]+/[^/]+-[0-9a-f]{16}\.joined",
        attempt=r"(\.retry\d+)?",
    params:
        cnd=pipeline.cnd,
        paths=pipeline.join_arguments,
    log:
        "results/logs/runs/{stem}{attempt}.log",
    conda:
        "environment.yml"
    shell:
        "{params.cnd} job join {params.paths:q} >{log} 2>&1"
