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
            "environment.yml"
        shell:
            "{params.cnd} job fetch {params.archive} {params.sources:q} >{log} 2>&1"


if pipeline.unfetched_loading:

    rule fetch_loading:
        localrule: True
        output:
            [directory(folder) for folder in pipeline.unfetched_loading],
        params:
            cnd=pipeline.cnd,
            arguments=pipeline.loading_arguments,
        log:
            "results/logs/fetch/loading.log",
        conda:
            "environment.yml"
        shell:
            "{params.cnd} job fetch-loading {params.arguments:q} >{log} 2>&1"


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
        "environment.yml"
    shell:
        "{params.cnd} generate {output} {params.recipe} >{log} 2>&1"
