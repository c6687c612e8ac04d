# IDE2-Net+ and refinement against every baseline: BER against SNR and against time.
vars:
  - ../../conf/pipeline.yaml

stages:
  evaluate:
    foreach: ${extension.evaluate}
    do:
      wdir: ../..
      cmd: >-
        python -m src.evaluate ${item}
        out=results/extension/evaluate/${key}
        tracking.study=results/extension ${evaluate_overrides}
      deps: [
        conf/alphabet, conf/channel, conf/code, conf/csi, conf/evaluate.yaml, conf/frontend,
        conf/model, conf/modulation, conf/receiver, conf/waveform, requirements.txt,
        src/ide2net/channels, src/ide2net/choices, src/ide2net/cli, src/ide2net/formats,
        src/ide2net/kernels, src/ide2net/link, src/ide2net/networks, src/ide2net/precoders,
        src/ide2net/simulation, src/ide2net/weights,
      ]
      params:
        - conf/experiment/study/extension_cost.yaml:
        - conf/experiment/study/extension_gemm.yaml:
        - conf/experiment/study/extension_refinement.yaml:
        - conf/experiment/study/extension_snr.yaml:
      outs:
        - results/extension/evaluate/${key}

  time:
    wdir: ../..
    cmd: python -m benchmarks.cost results/extension/evaluate results/extension/times.csv
    deps:
      - benchmarks/cost.py
      - results/extension/evaluate/cost
      - results/extension/evaluate/cost_phases
      - results/extension/evaluate/cost_psk
    outs:
      - results/extension/times.csv

  plot:
    wdir: ../..
    cmd: >-
      python -m src.plot study=extension results=results/extension
      out=results/extension/report
    deps:
      - conf/plot.yaml
      - results/extension/evaluate
      - results/extension/times.csv
      - src/ide2net/formats
      - src/ide2net/report
      - src/ide2net/simulation
    outs:
      - results/extension/report: {cache: false}

  verdict:
    wdir: ../..
    cmd: python -m pipelines.tools.verdict extension
    deps:
      - pipelines/extension/published
      - pipelines/tools
      - results/extension/evaluate
      - results/extension/report
    params:
      - conf/pipeline.yaml: [evaluate_overrides, train_overrides, verdict]
    outs:
      - results/extension/verdict.txt: {cache: false}
