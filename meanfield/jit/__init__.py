"""How numba compiles and caches the kernels. There is no biology here.

kernels.py     the decorators
status.py      why a kernel returned
cache.py       the cache of machine code
switches.py    the environment variables that change the compiling
steps.py       the choice between numba's internals and its public interface
linking.py     the quick way to compile a step, through the internals
references.py  how it passes named tuples
lowering.py    how it writes a step's instructions
prefetch.py    a hint to fetch memory early
addresses.py   calling code that was compiled apart from a kernel
"""
