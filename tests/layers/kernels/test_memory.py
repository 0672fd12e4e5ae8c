import weakref

import numpy as np
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.layers.kernels.memory import Pool


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(0, 9)), max_size=40))
def test_living_arrays_never_share_memory(requests):
    pool, living = Pool(), {}
    for number, (size, slot) in enumerate(requests):
        array = pool.empty((size, 1))
        array[:] = number
        assert size == 0 or array.ctypes.data % 64 == 0
        living[slot] = number, array[::2]  # a view alone keeps it
    assert all((array == number).all() for number, array in living.values())


def test_memory_is_reused_but_not_while_tensorflow_holds_it():
    pool = Pool()
    assert len({pool.empty((1000,)).ctypes.data for _ in range(3)}) == 1

    def filled(value):
        array = pool.empty((1000,))
        array[:] = value
        return array

    tensors = [tf.function(lambda x: tf.numpy_function(filled, [x], tf.float32))(x) for x in (1.0, 2.0)]
    np.testing.assert_array_equal(np.mean(tensors, axis=1), [1, 2])


def test_memory_is_given_back_when_its_last_user_dies():
    pool, users = Pool(), [set(), set()]
    pool.keep_for(users[0]), pool.keep_for(users[1])
    slab = weakref.ref(pool.empty((10,)).base.base.obj)
    users.pop()
    assert slab() is not None
    users.pop()
    assert slab() is None
