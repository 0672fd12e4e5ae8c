"""What release 0.1.0 keyed each paper's jobs by, so that its stored results and searches are still found."""

from ..harness.planning.jobs import ReleasedKeys

# The second digest is that of early releases of Python 3.12 and 3.13, which quote f-strings in another way.
KEYS = {
    "paper1": ReleasedKeys(
        "low high decay tmin tmax slicing_tmax resample align adapt epochs batch_size fused warm_averages "
        "network n_filters kernel_length depth filter_bank dropout augmentation snr_db sigma "
        "min_correlation rho segment_energy emd_engine slice_overlap learning_rate patience "
        "validation_share",
        "7231f9af5753f8aec3063ed50a8f6d00a6ccf2c44b407556f198691dd3cdd9d6",
        "0e6e071fbde78dff15661be2d6cd4fbbca0a1934cd0e237fd85b864d92b2e69b",
    ),
    "paper2": ReleasedKeys(
        "epochs batch_size fused warm_averages tmin tmax low high resample network f1 f2 depth dropout "
        "kernel_length norm_rate activation first_pool l2 optimizer learning_rate beta_1 beta_2 epsilon "
        "patience min_delta ica",
        "ea09710044edb7a1a9380c6805ed56daf378b7d5d44f3683c571283fb31e4efe",
        "e23c5d8f7b186bfdd1ce0fef6f13fb2564657eaf8488ff4efa498b6ef960a10f",
    ),
    "paper3": ReleasedKeys(
        "tmin tmax resample rows low high adapt epochs batch_size fused warm_averages network depth width "
        "dense_units recurrent_units conv_dropout dense_dropout dropout_after trick variance log_alpha "
        "kl_weight mc_samples trials_per_class folds learning_rate patience validation_share",
        "4e1171585a078ed82542276b24b9e9551db4f3cf3a585ebabe8371dc2b97f621",
        "98f32bbd6c8365ce369d289ae0d63c95b91088e8f3b479a33281ec7a7236e4e2",
    ),
    "paper4": ReleasedKeys(
        "low high resample tmin tmax reject epochs batch_size fused warm_averages network width narrowing "
        "blocks residual kernel_sizes pooling dropout lstm_units components standardize learning_rate "
        "weight_decay patience validation_share folds analyse",
        "47eb405ae21d2854af54ea132e0ff22ae1143297be23a69534b711171dab19c6",
        "87ef2b82f3dba1a1c6c1981236b25efd0d1020eef848e819d216303101f62406",
    ),
    "paper5": ReleasedKeys(
        "channel continuous window resample low high rest_ratio blink_positions epochs batch_size fused "
        "warm_averages network n_filters lstm_units dropout learning_rate least_steps test_share pretrained "
        "frozen copies",
        "24538086b42079c88ff4eb138757a80772d529b95b81c07d297985e102a8d766",
        "b0d0d154bb3d06602b8d9d8628bb129f04e430d34fab117b726285f89ff3187d",
    ),
}
