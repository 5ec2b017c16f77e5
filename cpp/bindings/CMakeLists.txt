find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX cpu_check)
pybind11_add_module(_core NO_EXTRAS ${sources})
target_link_libraries(_core PRIVATE talweg)
target_include_directories(_core PRIVATE ../src)
target_compile_definitions(_core PRIVATE TALWEG_VERSION="${PROJECT_VERSION}")
target_precompile_headers(_core PRIVATE <pybind11/numpy.h> <Eigen/SparseCore>)
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
talweg_compiler_flags(_core)

python_add_library(_cpu_check MODULE WITH_SOABI cpu_check.cpp)
target_compile_features(_cpu_check PRIVATE cxx_std_20)
target_compile_definitions(_cpu_check PRIVATE TALWEG_X86_LEVEL=${talweg_x86_level})

install(TARGETS _core _cpu_check LIBRARY DESTINATION talweg)
