file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
find_package(Threads REQUIRED)

# Each family is compiled as one file, so that Eigen is instantiated far less often. nlp is too large
# for that: its first layers are one, and so is each of its other folders.
foreach(source IN LISTS sources)
  cmake_path(RELATIVE_PATH source OUTPUT_VARIABLE path)
  string(REGEX MATCH "^(nlp/)?[a-z_]+/" group ${path})
  string(REGEX REPLACE "/(derivatives|kkt|scaling|quasi_newton)/" /model/ group ${group})
  string(REPLACE / _ group ${group})
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
endforeach()

# A fused multiply-add would round a sum otherwise than the model's author has seen it rounded, and
# could push the argument of a square root below 0.
if(NOT MSVC)
  set_source_files_properties(graph/graph_evaluator.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
endif()

# add_talweg_library(target [level])
function(add_talweg_library target)
  add_library(${target} STATIC ${sources})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP
                        POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
                             PRIVATE .)
  target_link_libraries(${target} PUBLIC Eigen3::Eigen PRIVATE Threads::Threads)
  talweg_use_metis(${target})
  # Eigen picks its allocator by the instruction set. Fixing the alignment lets code built with
  # other flags free what the library allocated.
  target_compile_definitions(${target} PUBLIC EIGEN_MAX_ALIGN_BYTES=64)
  target_precompile_headers(${target} PRIVATE <Eigen/SparseCore> <functional> <optional> <string>
                            <vector>)
  talweg_compiler_flags(${target} ${ARGN})
endfunction()

add_talweg_library(talweg)
add_library(talweg::talweg ALIAS talweg)
if(talweg_adds_avx2_core)
  add_talweg_library(talweg_avx2 x86-64-v3)
endif()
