# Among the designs that pass 5G's limits, which needs the fewest watts?
vars:
  - ../../conf/pipeline.yaml

stages:
  designs:
    foreach: ${power.designs}
    do:
      wdir: ../..
      cmd: >-
        python -m src.evaluate -m experiment=study/power ${item.carrier} ${item.precoder}
        alphabet=${item.dacs} ${item.rate} ${item.clip} frontend.backoff_db=${item.backoff_db}
        out=results/power/designs/${key} tracking.study=results/power ${evaluate_overrides}
      deps: [
        conf/alphabet, conf/channel, conf/code, conf/csi, conf/evaluate.yaml, conf/frontend,
        conf/model, conf/modulation, conf/receiver, conf/waveform, requirements.txt,
        src/ide2net/channels, src/ide2net/choices, src/ide2net/cli, src/ide2net/formats,
        src/ide2net/kernels, src/ide2net/link, src/ide2net/networks, src/ide2net/precoders,
        src/ide2net/simulation, src/ide2net/weights,
      ]
      params:
        - conf/experiment/study/power.yaml:
      outs:
        - results/power/designs/${key}

  plot:
    wdir: ../..
    cmd: python -m src.plot study=power results=results/power out=results/power/report
    deps:
      - conf/plot.yaml
      - results/power/designs
      - src/ide2net/formats
      - src/ide2net/report
      - src/ide2net/simulation
    outs:
      - results/power/report: {cache: false}

  verdict:
    wdir: ../..
    cmd: python -m pipelines.tools.verdict power
    deps:
      - pipelines/power/published
      - pipelines/tools
      - results/power/designs
      - results/power/report
    params:
      - conf/pipeline.yaml: [evaluate_overrides, train_overrides, verdict]
    outs:
      - results/power/verdict.txt: {cache: false}
