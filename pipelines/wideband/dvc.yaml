# OFDM on taps and on an urban panel: error rates with and without a code, and the spectrum.
vars:
  - ../../conf/pipeline.yaml

stages:
  evaluate:
    foreach: ${wideband.evaluate}
    do:
      wdir: ../..
      cmd: >-
        python -m src.evaluate ${item}
        out=results/wideband/evaluate/${key}
        tracking.study=results/wideband ${evaluate_overrides}
      deps: [
        conf/alphabet, conf/channel, conf/code, conf/csi, conf/evaluate.yaml, conf/frontend,
        conf/model, conf/modulation, conf/receiver, conf/waveform, requirements.txt,
        src/ide2net/channels, src/ide2net/choices, src/ide2net/cli, src/ide2net/formats,
        src/ide2net/kernels, src/ide2net/link, src/ide2net/networks, src/ide2net/precoders,
        src/ide2net/simulation, src/ide2net/weights,
      ]
      params:
        - conf/experiment/study/wideband_coded.yaml:
        - conf/experiment/study/wideband_grids.yaml:
        - conf/experiment/study/wideband_snr.yaml:
        - conf/experiment/study/wideband_table.yaml:
      outs:
        - results/wideband/evaluate/${key}

  plot:
    wdir: ../..
    cmd: >-
      python -m src.plot study=wideband results=results/wideband
      out=results/wideband/report
    deps:
      - conf/plot.yaml
      - results/wideband/evaluate
      - src/ide2net/formats
      - src/ide2net/report
      - src/ide2net/simulation
    outs:
      - results/wideband/report: {cache: false}

  verdict:
    wdir: ../..
    cmd: python -m pipelines.tools.verdict wideband
    deps:
      - pipelines/tools
      - pipelines/wideband/published
      - results/wideband/evaluate
      - results/wideband/report
    params:
      - conf/pipeline.yaml: [evaluate_overrides, train_overrides, verdict]
    outs:
      - results/wideband/verdict.txt: {cache: false}
