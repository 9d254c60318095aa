for archive, files in pipeline.archives.items():

    rule:
        name:
            f"fetch_{archive.removesuffix('.tgz')}"
        localrule: True
        output:
            files,
        params:
            cnd=pipeline.cnd,
            archive=archive,
            # Taking `output` keeps a change of sources from fetching again.
            sources=lambda wildcards, output: pipeline.sources,
        log:
            f"results/logs/fetch/{archive}.log",
        conda:
            ENVIRONMENT
        shell:
            "{params.cnd} job fetch {params.archive} {params.sources:q} 2>&1 | tee {log}"


rule generate:
    localrule: True
    output:
        "results/generated/{name}.dow",
    params:
        cnd=pipeline.cnd,
        recipe=pipeline.generate_arguments,
    log:
        "results/logs/generate/{name}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.cnd} generate {output} {params.recipe} 2>&1 | tee {log}"
