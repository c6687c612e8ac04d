# What the DVC pipelines run. An entry is a stage's name and its overrides.
# An override with brackets goes in double quotes, which sh, zsh and cmd all understand.

# Added to every stage, such as "N=64 K=8" for another system. The tests shrink the run with these.
train_overrides: ""
evaluate_overrides: ""

paper:
  train:
    ide2net: model=ide2net T=5,10,20,30,50
    ide2net_tied: >-
      model=ide2net model.tied=true T=5,10,20,30,50
      training.epochs=3 training.pairs=8 training.batch_size=32
    ide2net_ste: model=ide2net training=ste T=5,10,20,30,50
    ide2net_literal: model=ide2net model.beta=zf receiver=zf T=20
    nno_c2po: model=nno_c2po T=5,10,20,30,50 training.learning_rate=0.07
    nno_c2po_tied: >-
      model=nno_c2po model.tied=true T=5,10,20,30,50
      training.epochs=3 training.pairs=8 training.batch_size=32
      training.learning_rate=0.07 training.deviation=0.06
    nno_c2po_ste: model=nno_c2po training=ste training.learning_rate=0.06 T=5,10,20,30,50
  seeds:
    ide2net: model=ide2net
    ide2net_ste: model=ide2net training=ste
    nno_c2po: model=nno_c2po training.learning_rate=0.07
    nno_c2po_ste: model=nno_c2po training=ste training.learning_rate=0.06
  evaluate: [layers, snr, snr_sdr, epsilon, epsilon_sdr, beta, seeds]

quick:
  train:
    ide2net: model=ide2net
    nno_c2po: model=nno_c2po training.learning_rate=0.07

pretrained:
  train:
    ide2net: experiment=study/depths model=ide2net training.epochs=20
    # Sectors and a block's gain have weights of their own, so these keep their form on any link.
    ide2net_plus: experiment=study/array_mix model=ide2net_plus model.sectors=false model.block_gain=false
    ide2net_plus_block: experiment=study/block_mix model=ide2net_plus
    ide2net_plus_ofdm: experiment=study/ofdm_mix model=ide2net_plus
    ide2net_plus_psk: experiment=study/psk_mix model=ide2net_plus
    nno_c2po: experiment=study/depths model=nno_c2po training.epochs=20 training.learning_rate=0.07
    # Finer DACs, on a shorter schedule.
    ide2net_2bit: >-
      experiment=study/depths model=ide2net alphabet=2bit "snr_db=[8,14]"
      training.epochs=4 training.validation_size=2048
    ide2net_3bit: >-
      experiment=study/depths model=ide2net alphabet=3bit "snr_db=[8,14]"
      training.epochs=4 training.validation_size=2048
    ide2net_4bit: >-
      experiment=study/depths model=ide2net alphabet=4bit "snr_db=[8,14]"
      training.epochs=4 training.validation_size=2048
    ide2net_plus_2bit: >-
      experiment=study/array_mix model=ide2net_plus model.sectors=false model.block_gain=false
      alphabet=2bit "snr_db=[8,14]" training.epochs=12 training.batch_size=100 training.validation_size=2048
    ide2net_plus_3bit: >-
      experiment=study/array_mix model=ide2net_plus model.sectors=false model.block_gain=false
      alphabet=3bit "snr_db=[8,14]" training.epochs=12 training.batch_size=100 training.validation_size=2048
    ide2net_plus_4bit: >-
      experiment=study/array_mix model=ide2net_plus model.sectors=false model.block_gain=false
      alphabet=4bit "snr_db=[8,14]" training.epochs=12 training.batch_size=100 training.validation_size=2048
  # These ship with 20 layers only.
  shaped:
    ide2net_shaped_1bit_order2: frontend.order=2 waveform.limit=fr2 training.aclr_db=28
    ide2net_shaped_1bit_order5: frontend.order=5 training.aclr_db=37
    ide2net_shaped_1bit_mmwave: >-
      waveform.bandwidth_mhz=100 waveform.spacing_khz=120 frontend.order=3 training.aclr_db=28
    ide2net_shaped_2bit: alphabet=2bit frontend.order=5 training.aclr_db=45
    ide2net_shaped_3bit: alphabet=3bit frontend.order=5 training.aclr_db=45

extension:
  evaluate:
    snr: experiment=study/extension_snr
    snr_sdr: 'experiment=study/extension_snr "precoders=[sdrr]" simulation.max_channels=2048'
    snr_gemm: experiment=study/extension_gemm snr_db=6:2:18 simulation.max_channels=1024
    cost: experiment=study/extension_cost
    best: experiment=study/extension_cost receiver=best
    cost_phases: >-
      experiment=study/extension_cost alphabet=8psk "precoders=[zf,c3po,ide2,ide2net_plus]"
    cost_psk: >-
      experiment=study/extension_cost modulation=8psk K=32 snr_db=17 simulation.max_channels=4096
      "precoders=[squid,admm,msm,gemm,ide2net_plus]"
    refinement: experiment=study/extension_refinement
    gemm_rayleigh: -m experiment=study/extension_gemm receiver=genie,best,decision
    gemm_small: -m experiment=study/extension_gemm receiver=genie,best N=32 K=4
    gemm_64qam: -m experiment=study/extension_gemm receiver=genie,best modulation=64qam snr_db=21
    gemm_loaded: -m experiment=study/extension_gemm receiver=genie,best K=32 snr_db=20
    gemm_correlated: >-
      -m experiment=study/extension_gemm receiver=genie,best snr_db=24
      channel=kronecker channel.antenna_correlation=0.95

arrays:
  # Small systems get more vectors on each channel, since rare bad vectors decide their BER.
  sizes:
    - {N: 16, K: 2, vectors: 1024}
    - {N: 16, K: 4, vectors: 512}
    - {N: 32, K: 4, vectors: 512}
    - {N: 64, K: 8, vectors: 128}
    - {N: 64, K: 19, vectors: 64}
    - {N: 128, K: 16, vectors: 64}
    - {N: 128, K: 38, vectors: 32}
    - {N: 256, K: 32, vectors: 32}
  channels:
    - {name: defaults, overrides: "channel=rayleigh,kronecker,rician,uma,umi,rma"}
    - {name: correlated, overrides: channel=kronecker channel.antenna_correlation=0.9}
  train:
    ide2net: model=ide2net training.epochs=20
    ide2net_plus: model=ide2net_plus training.epochs=20
    nno_c2po: model=nno_c2po training.epochs=20 training.learning_rate=0.07

ablation:
  train:
    all: ""
    gamma: '"model.frozen=[gamma]" model.gamma=1'
    sharpness: '"model.frozen=[sharpness]" model.sharpness=1000'
    kappa: '"model.frozen=[kappa]" model.kappa=0'
    nu: '"model.frozen=[nu]" model.nu=0'
    c: '"model.frozen=[c]" model.c=1'
    omega: '"model.frozen=[omega]" model.omega=1'

systems:
  dac2: {system: alphabet=2bit, train_snr_db: 12, snr_db: "4,6,8,10,12,14"}
  psk8: {system: alphabet=8psk, train_snr_db: 12, snr_db: "4,6,8,10,12,14"}
  qpsk: {system: N=64 K=8 modulation=qpsk, train_snr_db: 6, snr_db: "0,2,4,6,8"}
  qam64: {system: N=256 K=16 modulation=64qam, train_snr_db: 18, snr_db: "10,12,14,16,18,20"}
  kronecker: {system: channel=kronecker, train_snr_db: 14, snr_db: "6,8,10,12,14,16"}
  rician: {system: channel=rician, train_snr_db: 14, snr_db: "6,8,10,12,14,16"}

receivers:
  train:
    ide2net: model=ide2net T=20 receiver=decision training.batch_size=256 simulation.max_channels=512
    nno_c2po: >-
      model=nno_c2po T=20 receiver=decision training.batch_size=256 training.learning_rate=0.07
      simulation.max_channels=512
  evaluate:
    all: -m experiment=study/receivers receiver=genie,pilot,blind,decision receiver.coherence=64
    sdr: >-
      -m experiment=study/receivers receiver=genie,decision receiver.coherence=64 "precoders=[sdrr]"
      simulation.min_channels=192 simulation.max_channels=192
    snr: >-
      -m experiment=study/receivers receiver=blind,decision snr_db=0:2:18 simulation.precision=0.1
      "precoders=[squid,ide2net,ide2net_plus]"

psk:
  train:
    K16_sectors: K=16 snr_db=11
    K16_rim: K=16 snr_db=11 model.sectors=false
    K32_sectors: K=32 snr_db=17
    K32_rim: K=32 snr_db=17 model.sectors=false
  evaluate:
    K16: K=16 snr_db=4:2:14
    K32: K=32 snr_db=8:3:23

wideband:
  evaluate:
    snr_taps: experiment=study/wideband_snr snr_db=4:2:16
    snr_uma: experiment=study/wideband_snr channel=uma
    coded_taps: experiment=study/wideband_coded "snr_db=[1.5,2,2.5,4,4.5,5,8,8.5,9]"
    coded_uma: experiment=study/wideband_coded channel=uma snr_db=4:0.5:8
    table_taps: experiment=study/wideband_table snr_db=14
    table_uma: >-
      experiment=study/wideband_table channel=uma "snr_db=[14,20]" simulation.vectors_per_channel=600
    occupancy: -m experiment=study/wideband_grids waveform.subcarriers=120,300,600,900,1022
    largest: experiment=study/wideband_grids waveform.fft_size=4096 waveform.subcarriers=3300

robustness:
  train:
    ide2net_plus: model=ide2net_plus T=20 training.epochs=20
    ide2net_snr: 'model=ide2net T=20 "snr_db=[0,18]" training.epochs=20'
    ide2net_plus_snr: 'model=ide2net_plus T=20 "snr_db=[0,18]" training.epochs=20'
    ide2net_csi: 'model=ide2net T=20 "epsilon=[0,0.1]" training.epochs=20'
    ide2net_plus_csi: 'model=ide2net_plus T=20 "epsilon=[0,0.1]" training.epochs=20'
  evaluate:
    snr: 'experiment=study/robustness "snr_db=[0,2,4,6,8,10,12,14,16,18]"'
    epsilon: 'experiment=study/robustness snr_db=14 "epsilon=[0,0.02,0.05,0.1,0.2]"'

# The variations run a tenth of the paper's schedule or less.
recipe:
  train:
    as_printed: ""
    loss_averaged: training.learning_rate=0.003125 training.epochs=100 training.tenfold_every=20
    gradient_clipped: training.gradient_clip=0.1 training.epochs=100 training.tenfold_every=20
    beta_repaired: model.beta=fixed receiver=genie training.epochs=100 training.tenfold_every=20
    beta_repaired_loss_averaged: >-
      model.beta=fixed receiver=genie training.learning_rate=0.003125
      training.epochs=100 training.tenfold_every=20
    last_rate_only: training.learning_rate=1e-4 training.epochs=40
    beta_repaired_last_rate_only: model.beta=fixed receiver=genie training.learning_rate=1e-4 training.epochs=40

transmitter:
  # The taps are one sample apart, so their number follows the DACs' rate.
  rates:
    - {name: f2048, overrides: waveform.fft_size=2048 channel.taps=5}
    - {name: f4096, overrides: waveform.fft_size=4096 channel.taps=10}
    - {name: f8192, overrides: waveform.fft_size=8192 channel.taps=20}
  dacs:
    - name: one_bit
      overrides: >-
        alphabet=1bit "precoders=[zf,zf_sigma_delta,squid,qcm,ide2net_plus,ide2net_shaped,zf_shaped]"
    - name: more_bits
      overrides: >-
        alphabet=2bit,3bit,4bit "precoders=[zf,zf_sigma_delta,ide2net_plus,ide2net_shaped,zf_shaped]"
  designs:
    2bit: experiment=design/2bit
    1bit_order7: experiment=design/1bit_order7
    2bit_100mhz: experiment=design/2bit_100mhz
    1bit_mmwave_order5: experiment=design/1bit_mmwave_order5
    3bit: experiment=design/3bit
    1bit_mmwave: experiment=design/1bit_mmwave
    1bit_order5: experiment=design/1bit_order5
    1bit_order2: experiment=design/1bit_order2
  # Each precoder's own designs, which are then tried under each of the conditions.
  passing:
    - name: zf_shaped
      designs: >-
        experiment=design/2bit,design/1bit_order7,design/2bit_100mhz,design/1bit_mmwave_order5
    - name: ide2net_shaped
      designs: experiment=design/3bit,design/1bit_mmwave
  conditions:
    - {name: uma, overrides: channel=uma}
    - {name: tiny, overrides: N=16 K=2 simulation.min_channels=32 simulation.max_channels=32}
    - {name: alone, overrides: K=1}
    # A sweep over experiments takes a front end's options only if it names the front end.
    - {name: limiter, overrides: frontend=butterworth frontend.backoff_db=6.5 frontend.smoothness=20}
    - {name: amplifier, overrides: frontend=butterworth frontend.backoff_db=10}
    - {name: qam64, overrides: modulation=64qam snr_db=16}

power:
  # Each design takes one of each kind of these.
  parts:
    - &20mhz {carrier: frontend.order=7}
    - &mmwave {carrier: waveform.bandwidth_mhz=100 waveform.spacing_khz=120 frontend.order=5}
    # Without its feedback, zf_shaped is plain ZF with the same clipping and the same search.
    - &zf {precoder: model=zf_shaped model.time_feedback=false model.mu=0}
    - &time {precoder: model=zf_shaped model.mu=0}
    - &both {precoder: model=zf_shaped}
    - &network {precoder: model=ide2net_shaped, clip: ""}
    - &f2048 {rate: waveform.fft_size=2048 channel.taps=5}
    - &f4096 {rate: waveform.fft_size=4096 channel.taps=10}
    - &f8192 {rate: waveform.fft_size=8192 channel.taps=20}
    - &clip3 {clip: model.clip_db=3}
    - &clip4 {clip: model.clip_db=4}
    - &clip5 {clip: model.clip_db=5}
    - &clip6 {clip: model.clip_db=6}
    - &unclipped {clip: model.clip_db=null}
  # The back-offs lie on both sides of the least that passes. The report says where they do not.
  designs:
    20mhz_zf_4bit_clip3:
      {<<: [*20mhz, *zf, *f2048, *clip3], dacs: 4bit, backoff_db: "4.5,6,9"}
    20mhz_zf_5bit_clip3:
      {<<: [*20mhz, *zf, *f2048, *clip3], dacs: 5bit, backoff_db: "4.2,4.35,4.5,4.65"}
    20mhz_zf_6bit_clip3:
      {<<: [*20mhz, *zf, *f2048, *clip3], dacs: 6bit, backoff_db: "4.05,4.2,4.35,4.5"}
    20mhz_zf_7bit_clip3:
      {<<: [*20mhz, *zf, *f2048, *clip3], dacs: 7bit, backoff_db: "4.05,4.2,4.35,4.5"}
    20mhz_zf_8bit_clip3:
      {<<: [*20mhz, *zf, *f2048, *clip3], dacs: 8bit, backoff_db: "4.05,4.2,4.35,4.5"}
    20mhz_zf_10bit_clip3:
      {<<: [*20mhz, *zf, *f2048, *clip3], dacs: 10bit, backoff_db: "4.05,4.2,4.35,4.5"}
    20mhz_zf_12bit_clip3:
      {<<: [*20mhz, *zf, *f2048, *clip3], dacs: 12bit, backoff_db: "4.05,4.2,4.35,4.5"}
    20mhz_zf_7bit_clip4:
      {<<: [*20mhz, *zf, *f2048, *clip4], dacs: 7bit, backoff_db: "4.4,4.6,4.8,5"}
    20mhz_zf_7bit_clip5:
      {<<: [*20mhz, *zf, *f2048, *clip5], dacs: 7bit, backoff_db: "4.95,5.1,5.25,5.4"}
    20mhz_zf_7bit_clip6:
      {<<: [*20mhz, *zf, *f2048, *clip6], dacs: 7bit, backoff_db: "5.6,5.8,6,6.2"}
    20mhz_zf_7bit_unclipped:
      {<<: [*20mhz, *zf, *f2048, *unclipped], dacs: 7bit, backoff_db: "7.3,7.55,7.8,8.05"}
    20mhz_time_1bit_clip3:
      {<<: [*20mhz, *time, *f8192, *clip3], dacs: 1bit, backoff_db: "3.9,4.05,4.2,4.35"}
    20mhz_time_2bit_clip3:
      {<<: [*20mhz, *time, *f4096, *clip3], dacs: 2bit, backoff_db: "4.05,4.2,4.35,4.5"}
    20mhz_time_3bit_clip3:
      {<<: [*20mhz, *time, *f2048, *clip3], dacs: 3bit, backoff_db: "4.05,4.2,4.35,4.5"}
    20mhz_time_4bit_clip3:
      {<<: [*20mhz, *time, *f2048, *clip3], dacs: 4bit, backoff_db: "4.05,4.2,4.35,4.5"}
    20mhz_both_1bit_clip5:
      {<<: [*20mhz, *both, *f8192, *clip5], dacs: 1bit, backoff_db: "4.7,4.9,5.1,5.3"}
    20mhz_both_2bit_clip5:
      {<<: [*20mhz, *both, *f4096, *clip5], dacs: 2bit, backoff_db: "4.8,4.95,5.1,5.25"}
    20mhz_both_4bit_clip4:
      {<<: [*20mhz, *both, *f2048, *clip4], dacs: 4bit, backoff_db: "4.05,4.2,4.35,4.5"}
    20mhz_both_4bit_clip5:
      {<<: [*20mhz, *both, *f2048, *clip5], dacs: 4bit, backoff_db: "4.8,4.95,5.1,5.25"}
    20mhz_network_2bit:
      {<<: [*20mhz, *network, *f4096], dacs: 2bit, backoff_db: "4.1,4.25,4.4,4.55"}
    20mhz_network_3bit:
      {<<: [*20mhz, *network, *f4096], dacs: 3bit, backoff_db: "6.8,7.05,7.3,7.55"}
    mmwave_zf_2bit_unclipped:
      {<<: [*mmwave, *zf, *f2048, *unclipped], dacs: 2bit, backoff_db: "3,4,6"}
    mmwave_zf_3bit_unclipped:
      {<<: [*mmwave, *zf, *f2048, *unclipped], dacs: 3bit, backoff_db: "3.2,3.5,3.8,4.1"}
    mmwave_zf_4bit_unclipped:
      {<<: [*mmwave, *zf, *f2048, *unclipped], dacs: 4bit, backoff_db: "3.2,3.5,3.8,4.1"}
    mmwave_zf_5bit_unclipped:
      {<<: [*mmwave, *zf, *f2048, *unclipped], dacs: 5bit, backoff_db: "3.2,3.5,3.8,4.1"}
    mmwave_zf_8bit_unclipped:
      {<<: [*mmwave, *zf, *f2048, *unclipped], dacs: 8bit, backoff_db: "3.2,3.5,3.8,4.1"}
    mmwave_zf_12bit_unclipped:
      {<<: [*mmwave, *zf, *f2048, *unclipped], dacs: 12bit, backoff_db: "3.2,3.5,3.8,4.1"}
    mmwave_zf_4bit_clip3:
      {<<: [*mmwave, *zf, *f2048, *clip3], dacs: 4bit, backoff_db: "2,2.3,2.6,2.9"}
    mmwave_time_3bit_unclipped:
      {<<: [*mmwave, *time, *f2048, *unclipped], dacs: 3bit, backoff_db: "2.9,3.2,3.5,3.8"}
    mmwave_both_1bit_unclipped:
      {<<: [*mmwave, *both, *f4096, *unclipped], dacs: 1bit, backoff_db: "1.7,2,2.3,2.6"}
    mmwave_both_2bit_unclipped:
      {<<: [*mmwave, *both, *f2048, *unclipped], dacs: 2bit, backoff_db: "2.3,2.6,2.9,3.2"}
    mmwave_network_1bit:
      {<<: [*mmwave, *network, *f4096], dacs: 1bit, backoff_db: "1.9,2.3,2.7,3.1"}

rates:
  evaluate:
    snr: modulation=qpsk,16qam,64qam,256qam snr_db=-6:3:30
  # Each precoder has the SNRs from where its rate is the code's to beyond its waterfall.
  coded:
    qam64_zf_inf: modulation=64qam code.rate=5/6 "precoders=[zf_inf]" snr_db=7:0.4:9.8
    qam64: modulation=64qam code.rate=5/6 "precoders=[squid,ide2net_plus]" snr_db=9.8:0.4:13
    qam256_zf_inf: modulation=256qam code.rate=7/8 "precoders=[zf_inf]" snr_db=13.6:0.4:16.4
    qam256_squid: modulation=256qam code.rate=7/8 "precoders=[squid]" snr_db=20:1:28
    qam256_network: modulation=256qam code.rate=7/8 "precoders=[ide2net_plus]" snr_db=17:0.4:20.2

estimation:
  evaluate:
    pilots: >-
      experiment=study/estimation modulation=16qam,64qam csi.adc_bits=1,2,3,null
      csi.pilots=16,64,256
    told: >-
      csi.told=false,true receiver=genie,blind snr_db=14 epsilon=0:0.1:0.4
      model=ide2net_plus reference=squid simulation.min_channels=256 simulation.max_channels=256
      simulation.vectors_per_channel=64

# A stage's seconds on one core, roughly. They order the stages, and give the time left.
seconds:
  train@ide2net: 260
  train@nno_c2po: 260
  seeds@ide2net: 90
  seeds@nno_c2po: 90
  train@ide2net_literal: 45
  train@ide2net_ste: 40
  train@nno_c2po_ste: 40
  train@ide2net_tied: 30
  train@nno_c2po_tied: 30
  seeds@ide2net_ste: 15
  seeds@nno_c2po_ste: 15
  evaluate@snr_sdr: 30
  evaluate@epsilon_sdr: 30
  evaluate@snr: 20
  evaluate@layers: 20
  verdict: 1
  pipelines/quick/dvc.yaml:train@ide2net: 45
  pipelines/quick/dvc.yaml:train@nno_c2po: 45
  pipelines/quick/dvc.yaml:plot: 1
  pipelines/quick/dvc.yaml:verdict: 1

# What the verdict allows for; docs/reproduce.md says how it was measured. A study's entry replaces
# that of `all`. Each key is a pattern, and the first that fits counts.
#   rounding: by a precoder's label, the share of its interval's width by which a number may move.
#   seed_spreads: by a training's folder, the standard deviation of its log BER between seeds.
#   seeds_disagree_on, times: places in the tables, which read "table | row | column".
verdict:
  all:
    rounding: {sdr: 0.4, plus|shaped|retrained: 0.3, .: 0.03}
    seed_spreads: {.: 0.1}
  paper:
    seed_spreads:
      ide2net_ste/T50: 0.4
      ide2net_ste/T(5|20)$|ide2net_ste_seeds: 0.09
      _ste: 0.18
      T50: 0.06
      .: 0.04
    seeds_disagree_on:
      - than IDE2 at every T . Straight-through
  quick: {seed_spreads: {.: 0.04}}
  extension: {times: [µs]}
  # With OFDM, one tipped sample changes a whole symbol, whatever the precoder.
  estimation: &ofdm {rounding: {.: 0.3}}
  rates: *ofdm
  # With error feedback, it changes all the noise that follows.
  transmitter: {rounding: {zf_shaped: 1.0, .: 0.3}}
  power: {rounding: {zf_shaped: 1.0, .: 0.3}}
  wideband: *ofdm
