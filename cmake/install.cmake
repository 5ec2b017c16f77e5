# Installs the C++ library for find_package(talweg), as the component "cpp".
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME cpp)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/talweg)

# cmake --install would not build by itself.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
install(CODE "execute_process(COMMAND \"${CMAKE_COMMAND}\" --build \"${PROJECT_BINARY_DIR}\"
                --target talweg --config $<CONFIG> --parallel ${cores} COMMAND_ERROR_IS_FATAL ANY)")

install(TARGETS talweg EXPORT talweg INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY cpp/include/ TYPE INCLUDE)
install(EXPORT talweg NAMESPACE talweg:: FILE talweg-targets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(talweg-config-version.cmake COMPATIBILITY AnyNewerVersion)
configure_file(cmake/talweg-config.cmake.in talweg-config.cmake @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/talweg-config.cmake
              ${PROJECT_BINARY_DIR}/talweg-config-version.cmake DESTINATION ${package_folder})
