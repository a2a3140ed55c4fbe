import threading
from concurrent.futures import ThreadPoolExecutor

from django.db import connection


def race(function, arguments, *, threads=8):
    """Call `function` on each argument from real threads that start together."""
    arguments = list(arguments)
    threads = min(threads, len(arguments))
    barrier = threading.Barrier(threads)

    def call(numbered):
        position, argument = numbered
        if position < threads:
            barrier.wait(timeout=30)
        try:
            return function(argument)
        finally:
            connection.close()

    with ThreadPoolExecutor(threads) as executor:
        return list(executor.map(call, enumerate(arguments)))
