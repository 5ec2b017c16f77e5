# An installed GoogleTest links only with the standard library that it was built with.
set(TALWEG_GOOGLETEST_SOURCE "" CACHE PATH "Build GoogleTest from this folder")
if(TALWEG_GOOGLETEST_SOURCE)
  set(BUILD_GMOCK OFF)
  set(INSTALL_GTEST OFF)
  add_subdirectory(${TALWEG_GOOGLETEST_SOURCE} googletest EXCLUDE_FROM_ALL)
else()
  find_package(GTest REQUIRED)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(talweg_tests ${sources})
# Several files at a time share their instances of Eigen's templates.
set_target_properties(talweg_tests PROPERTIES UNITY_BUILD ON)
target_link_libraries(talweg_tests PRIVATE talweg GTest::gtest_main)
target_include_directories(talweg_tests PRIVATE . ${PROJECT_SOURCE_DIR}/cpp/src)
target_precompile_headers(talweg_tests PRIVATE <gtest/gtest.h> <Eigen/SparseCore>)
talweg_compiler_flags(talweg_tests)
# The tests' own code does little work. Unoptimized, it compiles much faster.
target_compile_options(talweg_tests PRIVATE $<$<NOT:$<CXX_COMPILER_ID:MSVC>>:-O0>)
add_test(NAME talweg_tests COMMAND talweg_tests)
