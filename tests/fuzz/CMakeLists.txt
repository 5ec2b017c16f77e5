# The reader needs only these two folders, which saves building the solvers.
set(source_folder ${PROJECT_SOURCE_DIR}/cpp/src)
file(GLOB sources CONFIGURE_DEPENDS ${source_folder}/io/*.cpp ${source_folder}/support/*.cpp)

add_executable(fuzz_read_mps read_mps.cpp ${sources})
target_compile_features(fuzz_read_mps PRIVATE cxx_std_20)
target_include_directories(fuzz_read_mps PRIVATE ${PROJECT_SOURCE_DIR}/cpp/include ${source_folder})
target_link_libraries(fuzz_read_mps PRIVATE Eigen3::Eigen)
target_link_options(fuzz_read_mps PRIVATE -fsanitize=fuzzer)
