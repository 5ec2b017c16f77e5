/// The module `talweg._cpu_check`, which fails to import on a CPU that lacks the instructions that
/// the core was built for. It is compiled without them, and imported first.
#include <Python.h>

namespace {

int x86_level() {
#if defined(__x86_64__) && defined(__GNUC__)
  const bool has_v3 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                      __builtin_cpu_supports("bmi2");
  const bool has_v4 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
  if (has_v3) return has_v4 ? 4 : 3;
#endif
  return 1;
}

}  // namespace

PyMODINIT_FUNC PyInit__cpu_check() {  // NOLINT(*-identifier*): Python dictates the name
  if (x86_level() < TALWEG_X86_LEVEL) {
    return PyErr_Format(PyExc_ImportError,
                        "this build of talweg needs an x86-64-v%d processor. Build it again on "
                        "this machine, or with -C cmake.define.TALWEG_CPU_LEVEL=baseline",
                        TALWEG_X86_LEVEL);
  }
  static PyModuleDef definition = {
      PyModuleDef_HEAD_INIT, "_cpu_check", nullptr, 0, nullptr, nullptr, nullptr, nullptr, nullptr};
  PyObject* module = PyModule_Create(&definition);
  if (module != nullptr && PyModule_AddIntConstant(module, "X86_LEVEL", x86_level()) < 0)
    Py_CLEAR(module);
  return module;
}
