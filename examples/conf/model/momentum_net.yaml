_target_: examples.own_network.MomentumNet
T: 8
