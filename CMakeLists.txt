cmake_minimum_required(VERSION 3.20)
project(talweg VERSION 0.1.0 LANGUAGES CXX)

option(TALWEG_BUILD_PYTHON "Build the Python extension" OFF)
option(TALWEG_BUILD_TESTS "Build the C++ tests (needs GoogleTest)" OFF)
option(TALWEG_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)

if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

# Under pip, Eigen comes from the cmeel-eigen package, which keeps it below cmeel.prefix.
list(TRANSFORM CMAKE_PREFIX_PATH APPEND /cmeel.prefix OUTPUT_VARIABLE eigen_hints)
find_package(Eigen3 CONFIG REQUIRED HINTS ${eigen_hints})

include(cmake/compiler_flags.cmake)
add_subdirectory(cpp/src)
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  include(cmake/install.cmake)
endif()
if(TALWEG_BUILD_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(TALWEG_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
