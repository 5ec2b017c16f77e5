file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(talweg STATIC ${sources})
add_library(talweg::talweg ALIAS talweg)

# The files of each folder are compiled as one, so that Eigen is instantiated far less often.
set_target_properties(talweg PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS sources)
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME folder)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()

target_compile_features(talweg PUBLIC cxx_std_20)
target_include_directories(talweg PUBLIC ${PROJECT_SOURCE_DIR}/cpp/include PRIVATE .)
find_package(Threads REQUIRED)
target_link_libraries(talweg PUBLIC Eigen3::Eigen PRIVATE Threads::Threads)
# Eigen picks its allocator by the instruction set. Fixing the alignment lets code built with other
# flags free what the library allocated.
target_compile_definitions(talweg PUBLIC EIGEN_MAX_ALIGN_BYTES=64)
target_precompile_headers(talweg PRIVATE <Eigen/SparseCore> <functional> <optional> <string> <vector>)
set_target_properties(talweg PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
talweg_compiler_flags(talweg)
