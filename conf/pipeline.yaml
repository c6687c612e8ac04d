# What the DVC pipelines run. An entry is a stage's name and its overrides.

# Added to every stage, such as "N=64 K=8" for another system. The tests shrink the run with these.
train_overrides: ""
evaluate_overrides: ""

paper:
  train:
    ide2net: model=ide2net T=5,10,20,30,50
    ide2net_tied: model=ide2net model.tied=true T=5,10,20,30,50 training.epochs=3
    ide2net_ste: model=ide2net training=ste T=5,10,20,30,50
    ide2net_literal: model=ide2net model.beta=zf receiver=zf T=20
    nno_c2po: model=nno_c2po T=5,10,20,30,50
    nno_c2po_tied: model=nno_c2po model.tied=true T=5,10,20,30,50 training.epochs=3
  evaluate: [layers, snr, snr_sdr, epsilon, epsilon_sdr, beta]
