"""Fit IDE2-Net with a Lightning Trainer of your own.

python examples/own_trainer.py
"""

import pytorch_lightning as pl

import ide2net

if __name__ == "__main__":
    system = {"N": 32, "K": 4}
    module = ide2net.PrecoderModule(ide2net.precoder("ide2net", T=5), learning_rate=0.05)
    data = ide2net.ChannelDataModule(snr_db=14, steps_per_epoch=25, validation_size=1024, **system)
    trainer = pl.Trainer(
        accelerator="cpu",
        max_epochs=6,
        callbacks=[pl.callbacks.EarlyStopping("val_ber", patience=2)],
        logger=pl.loggers.CSVLogger("outputs", name="own_trainer"),
    )
    trainer.fit(module, data)

    networks = {"untrained": ide2net.precoder("ide2net", T=5), "fitted": module.network}
    rows = ide2net.simulate(networks, snr_db=14, **system)
    print(rows[["precoder", "ber", "ber_low", "ber_high"]])
