# talweg_compiler_flags(target [level]): the warnings and the instruction set of the project's own targets.
# There is no -ffast-math: the solvers rely on NaN behaving as NaN.

set(TALWEG_CPU_LEVEL auto CACHE STRING "Instruction set: auto, baseline, x86-64-v3, x86-64-v4 or dispatch")

set(talweg_cpu_level ${TALWEG_CPU_LEVEL})
if(talweg_cpu_level STREQUAL auto)
  set(talweg_cpu_level baseline)  # on 64-bit ARM that includes NEON
  if(NOT CMAKE_CROSSCOMPILING AND NOT MSVC)
    include(CheckCXXSourceRuns)
    check_cxx_source_runs([[
      int main() {
        return !(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                 __builtin_cpu_supports("bmi2"));
      }]] TALWEG_HOST_HAS_X86_64_V3)
    if(TALWEG_HOST_HAS_X86_64_V3)
      set(talweg_cpu_level x86-64-v3)
    endif()
  endif()
elseif(talweg_cpu_level STREQUAL dispatch)
  # The extension is built a second time for AVX2, and the import picks one.
  set(talweg_cpu_level baseline)
  if(TALWEG_BUILD_PYTHON AND CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    set(talweg_adds_avx2_core ON)
  endif()
endif()

if(talweg_cpu_level STREQUAL baseline)
  set(talweg_x86_level 1)
elseif(talweg_cpu_level MATCHES "^x86-64-v([34])$")
  set(talweg_x86_level ${CMAKE_MATCH_1})
else()
  message(FATAL_ERROR "TALWEG_CPU_LEVEL must be auto, baseline, x86-64-v3, x86-64-v4 or dispatch")
endif()
message(STATUS "talweg: instruction set ${talweg_cpu_level}")

function(talweg_compiler_flags target)
  if(MSVC)
    # A folder of Eigen code, compiled as one unit, can pass the default limit of 2^16 sections.
    target_compile_options(${target} PRIVATE /utf-8 /bigobj)
    return()
  endif()
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -fno-math-errno
                         $<$<BOOL:${TALWEG_WARNINGS_AS_ERRORS}>:-Werror>)
  if(ARGN)
    target_compile_options(${target} PRIVATE -march=${ARGN})
  elseif(talweg_x86_level GREATER 1)
    target_compile_options(${target} PRIVATE -march=${talweg_cpu_level})
  endif()
endfunction()
