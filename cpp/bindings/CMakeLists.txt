find_package(pybind11 CONFIG REQUIRED HINTS ${Python_SITELIB})

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX cpu_check)

# add_talweg_core(target library folder [level])
function(add_talweg_core target library folder)
  pybind11_add_module(${target} NO_EXTRAS ${sources})
  target_link_libraries(${target} PRIVATE ${library})
  target_include_directories(${target} PRIVATE ../src)
  target_compile_definitions(${target} PRIVATE TALWEG_VERSION="${PROJECT_VERSION}")
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
                        OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${folder})
  talweg_compiler_flags(${target} ${ARGN})
  talweg_bundle_metis(${target} ${folder})
  install(TARGETS ${target} LIBRARY DESTINATION ${folder} COMPONENT python)
endfunction()

add_talweg_core(_core talweg talweg)
if(talweg_adds_avx2_core)
  add_talweg_core(_core_avx2 talweg_avx2 talweg/_avx2 x86-64-v3)
endif()

python_add_library(_cpu_check MODULE WITH_SOABI cpu_check.cpp)
target_compile_features(_cpu_check PRIVATE cxx_std_20)
target_compile_definitions(_cpu_check PRIVATE TALWEG_X86_LEVEL=${talweg_x86_level})
install(TARGETS _cpu_check LIBRARY DESTINATION talweg COMPONENT python)
