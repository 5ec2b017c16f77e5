# Finds Eigen 3.4 or 5.

set(TALWEG_EIGEN_PREFIX "" CACHE PATH "Take Eigen from this prefix, and from nowhere else")
set(talweg_eigen_prefix "${TALWEG_EIGEN_PREFIX}")

# The extension takes the Eigen that pyproject.toml pins, whatever else is on the search paths.
# Without build isolation that package may be missing, and the usual search is made.
if(TALWEG_BUILD_PYTHON AND NOT talweg_eigen_prefix)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix').as_posix())"
    OUTPUT_VARIABLE talweg_eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()

# No version is asked for, since Eigen 3.4 refuses a range that spans two major versions.
if(talweg_eigen_prefix)
  find_package(Eigen3 CONFIG REQUIRED PATHS "${talweg_eigen_prefix}" NO_DEFAULT_PATH
               NO_CMAKE_FIND_ROOT_PATH)
else()
  find_package(Eigen3 CONFIG REQUIRED)
endif()
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "talweg needs Eigen 3.4 or later, but ${Eigen3_DIR} has ${Eigen3_VERSION}. "
                      "Set Eigen3_DIR to the folder of a later one's Eigen3Config.cmake.")
endif()
message(STATUS "talweg: Eigen ${Eigen3_VERSION} from ${Eigen3_DIR}")
