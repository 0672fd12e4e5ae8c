"""Our Mish and AdaBelief against those of tensorflow-addons, which needs TensorFlow 2.15: `make parity`.

`check.py record FILE` runs in that environment and saves their results; `check.py compare FILE` runs in ours.
"""

import sys

import numpy as np
import tensorflow as tf

OPTIONS = {
    "default": {},
    "not rectified": {"rectify": False},
    "amsgrad": {"amsgrad": True},
    "weight decay": {"weight_decay": 0.1},
    "warm-up": {"total_steps": 40, "warmup_proportion": 0.25, "min_lr": 1e-3},
    "betas and epsilon": {"beta_1": 0.8, "beta_2": 0.95, "epsilon": 1e-6, "sma_threshold": 6.0},
}
TOLERANCE = 1e-4


def results(mish, adabelief):
    x = tf.Variable(np.linspace(-30, 30, 1201, dtype=np.float32))
    with tf.GradientTape() as tape:
        y = mish(x)
    found = {"Mish": y.numpy(), "Mish's slope": tape.gradient(y, x).numpy()}
    noises = np.sin(np.arange(400, dtype=np.float32) ** 2).reshape(50, 8)
    for name, options in OPTIONS.items():
        weights, optimizer = tf.Variable(np.linspace(-1, 1, 8, dtype=np.float32)), adabelief(0.01, **options)
        for noise in noises:
            optimizer.apply_gradients([(weights + noise, weights)])
        found[f"AdaBelief, {name}"] = weights.numpy()
    return found


def record(path):
    import tensorflow_addons as addons

    np.savez(path, **results(addons.activations.mish, addons.optimizers.AdaBelief))


def compare(path):
    from eegrepro.layers import Mish
    from eegrepro.layers.adabelief import AdaBelief

    theirs = np.load(path)
    gaps = {name: np.abs(ours - theirs[name]).max() for name, ours in results(Mish(), AdaBelief).items()}
    for name, gap in gaps.items():
        print(f"{name}: the largest difference is {gap:.1e}")
    if not all(gap < TOLERANCE for gap in gaps.values()):
        sys.exit(f"A difference exceeds {TOLERANCE}.")


if __name__ == "__main__":
    {"record": record, "compare": compare}[sys.argv[1]](sys.argv[2])
