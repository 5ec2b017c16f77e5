cmake_minimum_required(VERSION 3.20)
project(talweg_examples LANGUAGES CXX)

# Or, with a copy of talweg in the project: add_subdirectory(talweg)
find_package(talweg REQUIRED)

add_executable(can can.cpp)
target_link_libraries(can PRIVATE talweg::talweg)
add_executable(controller controller.cpp allocations.cpp)
target_link_libraries(controller PRIVATE talweg::talweg)

enable_testing()
add_test(NAME can COMMAND can)
add_test(NAME controller COMMAND controller)
