/// The module `talweg._cpu_check`, which fails to import on a CPU that lacks the instructions that
/// the core was built for. It is compiled without them, and imported first.
#include <Python.h>

namespace {

bool cpu_can_run_core() {
#if defined(__x86_64__) && defined(__GNUC__)
  const bool has_v3 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                      __builtin_cpu_supports("bmi2");
  const bool has_v4 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
  return (TALWEG_X86_LEVEL < 3 || has_v3) && (TALWEG_X86_LEVEL < 4 || has_v4);
#else
  return true;
#endif
}

}  // namespace

PyMODINIT_FUNC PyInit__cpu_check() {  // NOLINT(*-identifier*): Python dictates the name
  if (!cpu_can_run_core()) {
    return PyErr_Format(PyExc_ImportError,
                        "this build of talweg needs an x86-64-v%d processor. Build it again on "
                        "this machine, or with -C cmake.define.TALWEG_CPU_LEVEL=baseline",
                        TALWEG_X86_LEVEL);
  }
  static PyModuleDef definition = {
      PyModuleDef_HEAD_INIT, "_cpu_check", nullptr, 0, nullptr, nullptr, nullptr, nullptr, nullptr};
  return PyModule_Create(&definition);
}
