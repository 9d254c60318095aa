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
        timed_cores=1,
        mem_mb=2000,
        runtime=15,
    conda:
        ENVIRONMENT
    shell:
        "{params.cnd} job compile {params.method:q} 2>&1 | tee {log}"


rule solve:
    """One method or bound, on one problem, with one seed."""
    input:
        ancient(pipeline.job_inputs),
    output:
        "results/runs/{stem}{attempt}.json",
    wildcard_constraints:
        stem=r"[^/]+/[^/]+-[0-9a-f]{16}",
        attempt=r"(\.retry\d+)?",
    params:
        cnd=pipeline.cnd,
        job=lambda wildcards, output: pipeline.job(wildcards).arguments(),
    log:
        "results/logs/runs/{stem}{attempt}.log",
    message:
        "{wildcards.stem}"
    threads: lambda wildcards: pipeline.job(wildcards).threads
    resources:
        timed_cores=lambda wildcards: pipeline.job(wildcards).threads,
        # The supervisor needs a little beside the method's own limit.
        mem_mb=lambda wildcards: pipeline.job(wildcards).memory_mb + 300,
        runtime=lambda wildcards: pipeline.job(wildcards).minutes,
    conda:
        ENVIRONMENT
    shell:
        "exec {params.cnd} job run {params.job:q} --output {output} >{log} 2>&1"
