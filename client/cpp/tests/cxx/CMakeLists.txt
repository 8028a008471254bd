# Part of the library's build, and also a project of its own against the installed library.
cmake_minimum_required(VERSION 3.18)
project(replay LANGUAGES CXX)

if(NOT TARGET ulsched::client)
  find_package(ulsched 0.3 REQUIRED)
endif()
add_executable(replay replay.cc)
target_link_libraries(replay PRIVATE ulsched::client)
