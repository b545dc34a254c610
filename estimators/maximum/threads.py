"""On matrices as small as a search's, BLAS threads only get in each other's way."""

from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> ThreadpoolController:
    """A context in which BLAS uses one thread."""
    return _thread_pools().limit(limits=1, user_api="blas")
