"""Lines of Python that change numba's internals as a later version might. Numba still works."""

CHANGES = {
    "nothing": "",
    "a function does something else": (
        "import numba.core.compiler as m; real = m.compile_extra\n"
        "m.compile_extra = lambda *a, **k: None if len(a) > 7 else real(*a, **k)"
    ),
    "everything": (
        "import numba.core.codegen as m; del m.JITCodeLibrary\n"
        "import numba.core.cpu as m; m.CPUTargetOptions._nrt = None\n"
        "import numba.core.cgutils as m; real = m.get_or_insert_function\n"
        "m.get_or_insert_function = lambda a, b, c: None if 'llvm.pre' in c else real(a, b, c)"
    ),
}
