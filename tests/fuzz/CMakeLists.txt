# The readers need only these folders, which saves building the solvers.
set(source_folder ${PROJECT_SOURCE_DIR}/cpp/src)
file(GLOB sources CONFIGURE_DEPENDS
     ${source_folder}/io/*.cpp ${source_folder}/graph/*.cpp ${source_folder}/support/*.cpp)
add_library(readers OBJECT ${sources})
target_compile_features(readers PUBLIC cxx_std_20)
target_include_directories(readers PUBLIC ${PROJECT_SOURCE_DIR}/cpp/include ${source_folder})
target_link_libraries(readers PUBLIC Eigen3::Eigen)

add_executable(fuzz_read_nl read_nl.cpp)
foreach(format mps lp)
  add_executable(fuzz_read_${format} read_program.cpp)
  target_compile_definitions(fuzz_read_${format} PRIVATE TALWEG_READER=read_${format})
endforeach()
foreach(format mps lp nl)
  target_link_libraries(fuzz_read_${format} PRIVATE readers)
  target_link_options(fuzz_read_${format} PRIVATE -fsanitize=fuzzer)
endforeach()
