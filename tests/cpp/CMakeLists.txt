find_package(GTest REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(talweg_tests ${sources})
target_link_libraries(talweg_tests PRIVATE talweg GTest::gtest_main)
target_include_directories(talweg_tests PRIVATE . ${PROJECT_SOURCE_DIR}/cpp/src)
target_precompile_headers(talweg_tests PRIVATE <gtest/gtest.h> <Eigen/SparseCore>)
talweg_compiler_flags(talweg_tests)
# The tests' own code does little work. Unoptimized, it compiles much faster.
target_compile_options(talweg_tests PRIVATE $<$<NOT:$<CXX_COMPILER_ID:MSVC>>:-O0>)
add_test(NAME talweg_tests COMMAND talweg_tests)
