"""Lightning's own callbacks, loggers and Trainer."""

import signal

import pandas as pd
import pytest
import pytorch_lightning as pl
from pytorch_lightning.callbacks import EarlyStopping, LambdaCallback, ModelCheckpoint

import ide2net
from ide2net.simulation.system import System
from ide2net.training.fit import fit
from ide2net.training.mix import scenarios
from ide2net.training.recipe import Recipe

pytestmark = pytest.mark.filterwarnings("ignore:::pytorch_lightning")
SYSTEM, SIZES = {"N": 16, "K": 2}, {"steps_per_epoch": 4, "validation_size": 256}


def network():
    return ide2net.precoder("ide2net", T=3)


def train(**options):
    return ide2net.train(network(), **SYSTEM, **SIZES, progress=False, **options)


def trainer(**options):
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    return pl.Trainer(accelerator="cpu", enable_model_summary=False, **quiet | options)


def never_content(patience):
    return EarlyStopping("val_ber", min_delta=1, patience=patience)


def test_early_stopping_and_a_csv_logger(tmp_path):
    trained = train(epochs=9, callbacks=[never_content(2)], logger=pl.loggers.CSVLogger(tmp_path))
    (file,) = tmp_path.rglob("metrics.csv")
    logged = pd.read_csv(file)
    assert (logged.loss.count(), logged.val_ber.count(), logged.val_mse.count()) == (3, 4, 4)
    assert trained.recipe["best_epoch"] == logged.val_ber.dropna().argmin()


def test_ctrl_c_stays_a_keyboard_interrupt():
    press = LambdaCallback(on_train_batch_end=lambda *_: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            train(callbacks=press)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("broken_after", [2, 4])
def test_a_resumed_fit_stops_where_an_unbroken_one_does(broken_after, tmp_path):
    def run(**options):
        mix, recipe = scenarios(System(**SYSTEM), 14, 0), Recipe(epochs=9, **SIZES)
        return fit(network(), mix, recipe, 0, progress=False, callbacks=never_content(3), **options)

    def stop(record):
        if record["epoch"] == broken_after:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        run(checkpoint=tmp_path / "state.pt", after_epoch=stop)
    resumed = run(checkpoint=tmp_path / "state.pt")
    assert resumed == run() and resumed[-1]["epoch"] == 4


@pytest.mark.parametrize("length", [{"max_epochs": 12}, {"max_steps": 48}])
def test_a_plain_trainer_gives_the_weights_of_train(length):
    module = ide2net.PrecoderModule(network())
    trainer(**length).fit(module, ide2net.ChannelDataModule(**SYSTEM, **SIZES))
    ours = train(epochs=12)  # more than the recipe's default, so the schedule must follow
    assert module.network.by_layer().allclose(ours.by_layer())
    assert (module.network.recipe, module.network.trained_for) == (ours.recipe, ours.trained_for)


def test_lightnings_own_checkpoints_resume(tmp_path):
    def run(ckpt_path=None, **options):
        module, data = (
            ide2net.PrecoderModule(network()),
            ide2net.ChannelDataModule(**SYSTEM, **SIZES),
        )
        trainer(max_epochs=3, **options).fit(module, data, ckpt_path=ckpt_path)
        return module.history

    saving = ModelCheckpoint(tmp_path, "{epoch}", save_top_k=-1)
    assert run(callbacks=saving, enable_checkpointing=True) == run(tmp_path / "epoch=0.ckpt")


def test_without_validation_the_last_weights_are_kept():
    module = ide2net.PrecoderModule(network())
    trainer(max_epochs=1, limit_val_batches=0).fit(
        module, ide2net.ChannelDataModule(**SYSTEM, **SIZES)
    )
    assert not module.network.by_layer().allclose(network().by_layer())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ide2net.PrecoderModule(network(), epochs=3), "to the Trainer"),
        (lambda: ide2net.PrecoderModule(network(), batch_size=3), "to the data module"),
        (lambda: ide2net.ChannelDataModule(bach_size=3), "Did you mean batch_size"),
        (lambda: train(callbacks=["early"]), "no Callback"),
        (lambda: train(logger="csv"), "no Logger"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(ide2net.InputError, match=message):
        call()
