# Part of the library's build, and also a project of its own against the installed library.
cmake_minimum_required(VERSION 3.18)
project(remote LANGUAGES C)

if(NOT TARGET ulsched::connection)
  find_package(ulsched REQUIRED COMPONENTS connection)
endif()
add_executable(remote remote.c)
set_target_properties(remote PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
target_link_libraries(remote PRIVATE ulsched::connection)
