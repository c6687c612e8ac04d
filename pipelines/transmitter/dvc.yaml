# DACs, filters and oversampling against 5G's limits, and the shipped weights in other conditions.
vars:
  - ../../conf/pipeline.yaml

stages:
  grid:
    matrix:
      rate: ${transmitter.rates}
      dacs: ${transmitter.dacs}
    wdir: ../..
    cmd: >-
      python -m src.evaluate -m experiment=study/transmitter ${item.rate.overrides}
      ${item.dacs.overrides} frontend.order=2,3,5,7 simulation.max_channels=6
      out=results/transmitter/grid/${item.rate.name}_${item.dacs.name}
      tracking.study=results/transmitter ${evaluate_overrides}
    deps: &to_evaluate [
      conf/experiment/design,
      conf/alphabet, conf/channel, conf/code, conf/csi, conf/evaluate.yaml, conf/frontend,
      conf/model, conf/modulation, conf/receiver, conf/waveform, requirements.txt,
      src/ide2net/channels, src/ide2net/choices, src/ide2net/cli, src/ide2net/formats,
      src/ide2net/kernels, src/ide2net/link, src/ide2net/networks, src/ide2net/precoders,
      src/ide2net/simulation, src/ide2net/weights,
    ]
    params:
      - conf/experiment/study/transmitter.yaml:
    outs:
      - results/transmitter/grid/${item.rate.name}_${item.dacs.name}

  designs:
    foreach: ${transmitter.conditions}
    do:
      wdir: ../..
      cmd: >-
        python -m src.evaluate -m ${transmitter.designs} ${item}
        out=results/transmitter/designs/${key}
        tracking.study=results/transmitter ${evaluate_overrides}
      deps: *to_evaluate
      params:
        - conf/experiment/study/transmitter.yaml:
      outs:
        - results/transmitter/designs/${key}

  # How far 1 bit gets towards 45 dB. It trains on a small array, and is measured on the usual one.
  train_one_bit:
    wdir: ../..
    cmd: >-
      python -m src.train experiment=study/shaped_mix ${transmitter.one_bit} T=20 N=32 K=4 mix=null
      training.aclr_db=45 training.epochs=5 out=results/transmitter/train
      tracking.study=results/transmitter ${train_overrides}
    deps: [
      conf/experiment/design,
      conf/alphabet, conf/channel, conf/code, conf/csi, conf/frontend, conf/model, conf/modulation,
      conf/receiver, conf/train.yaml, conf/training, conf/waveform, requirements.txt,
      src/ide2net/channels, src/ide2net/choices, src/ide2net/cli, src/ide2net/formats,
      src/ide2net/kernels, src/ide2net/link, src/ide2net/networks, src/ide2net/precoders,
      src/ide2net/simulation, src/ide2net/training, src/ide2net/weights,
    ]
    params:
      - conf/experiment/study/depths.yaml:
      - conf/experiment/study/shaped_mix.yaml:
    outs:
      - results/transmitter/train

  one_bit:
    wdir: ../..
    cmd: >-
      python -m src.evaluate experiment=study/transmitter ${transmitter.one_bit} N=128 K=16
      "precoders=[zf,{weights:results/transmitter/train}]" out=results/transmitter/one_bit
      tracking.study=results/transmitter ${evaluate_overrides}
    deps: [
      conf/experiment/study/transmitter.yaml, results/transmitter/train,
      conf/alphabet, conf/channel, conf/code, conf/csi, conf/evaluate.yaml, conf/frontend,
      conf/model, conf/modulation, conf/receiver, conf/waveform, requirements.txt,
      src/ide2net/channels, src/ide2net/choices, src/ide2net/cli, src/ide2net/formats,
      src/ide2net/kernels, src/ide2net/link, src/ide2net/networks, src/ide2net/precoders,
      src/ide2net/simulation, src/ide2net/weights,
    ]
    outs:
      - results/transmitter/one_bit

  plot:
    wdir: ../..
    cmd: >-
      python -m src.plot study=transmitter results=results/transmitter
      out=results/transmitter/report
    deps:
      - conf/plot.yaml
      - results/transmitter/designs
      - results/transmitter/grid
      - results/transmitter/one_bit
      - src/ide2net/formats
      - src/ide2net/report
      - src/ide2net/simulation
    outs:
      - results/transmitter/report: {cache: false}

  verdict:
    wdir: ../..
    cmd: python -m pipelines.tools.verdict transmitter
    deps:
      - pipelines/tools
      - pipelines/transmitter/published
      - results/transmitter/designs
      - results/transmitter/grid
      - results/transmitter/one_bit
      - results/transmitter/report
    params:
      - conf/pipeline.yaml: [evaluate_overrides, train_overrides, verdict]
    outs:
      - results/transmitter/verdict.txt: {cache: false}
