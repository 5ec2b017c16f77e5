# Finds METIS 5, for nested dissection. Without it, talweg orders by AMD alone.
# talweg_use_metis(target) links the library to it, and talweg_bundle_metis(target folder) puts it
# into the wheel for an extension that is installed in that folder.

option(TALWEG_USE_METIS "Order by nested dissection too, if METIS is found" ON)
set(talweg_metis_libraries "")

# Calling METIS safely takes POSIX.
if(TALWEG_USE_METIS AND UNIX)
  if(TALWEG_BUILD_PYTHON)
    # A wheel must not depend on the system's METIS, so it takes that of pyproject.toml or none.
    execute_process(
      COMMAND "${Python_EXECUTABLE}" -c
              "import importlib.metadata as m; print(m.distribution('cmeel-metis').locate_file('cmeel.prefix').as_posix())"
      OUTPUT_VARIABLE prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(prefix AND EXISTS "${prefix}/lib/libmetis.so" AND EXISTS "${prefix}/lib/libGKlib.so")
      set(talweg_metis_include "${prefix}/include")
      set(talweg_metis_files "${prefix}/lib/libmetis.so" "${prefix}/lib/libGKlib.so")
      # This libmetis cannot find its GKlib, so whatever links it must load that as well.
      set(talweg_metis_libraries
          -Wl,--push-state,--no-as-needed ${talweg_metis_files} -Wl,--pop-state)
    endif()
  else()
    find_path(TALWEG_METIS_INCLUDE_DIR metis.h)
    find_library(TALWEG_METIS_LIBRARY metis)
    if(TALWEG_METIS_INCLUDE_DIR AND TALWEG_METIS_LIBRARY)
      set(talweg_metis_include "${TALWEG_METIS_INCLUDE_DIR}")
      set(talweg_metis_libraries "${TALWEG_METIS_LIBRARY}")
    endif()
  endif()
endif()

# METIS 4 has another interface, and some builds of METIS 5 do not link by themselves.
if(talweg_metis_libraries)
  include(CheckCXXSourceCompiles)
  include(CMakePushCheckState)
  cmake_push_check_state(RESET)
  set(CMAKE_REQUIRED_INCLUDES ${talweg_metis_include})
  set(CMAKE_REQUIRED_LIBRARIES ${talweg_metis_libraries})
  set(CMAKE_REQUIRED_QUIET ON)
  unset(TALWEG_METIS_LINKS CACHE)
  check_cxx_source_compiles([[
    #include <metis.h>
    int main() { return METIS_NodeND(0, 0, 0, 0, 0, 0, 0) != METIS_OK; }]] TALWEG_METIS_LINKS)
  cmake_pop_check_state()
  if(NOT TALWEG_METIS_LINKS)
    set(talweg_metis_libraries "")
  endif()
endif()

if(talweg_metis_libraries)
  message(STATUS "talweg: METIS from ${talweg_metis_include}")
else()
  message(STATUS "talweg: no METIS, so sparse matrices are ordered by AMD alone")
endif()

function(talweg_use_metis target)
  if(talweg_metis_libraries)
    target_compile_definitions(${target} PRIVATE TALWEG_HAS_METIS)
    target_include_directories(${target} SYSTEM PRIVATE ${talweg_metis_include})
    target_link_libraries(${target} PRIVATE ${talweg_metis_libraries})
  endif()
endfunction()

# The package has only shared libraries. They go into the wheel, which then needs nothing more.
function(talweg_bundle_metis target folder)
  if(talweg_metis_libraries)
    file(RELATIVE_PATH path /${folder} /talweg/_metis)
    set_target_properties(${target} PROPERTIES INSTALL_RPATH "$ORIGIN/${path}")
    install(FILES ${talweg_metis_files} ${PROJECT_SOURCE_DIR}/cmake/metis-license.txt
            DESTINATION talweg/_metis COMPONENT python)
  endif()
endfunction()
