cmake_minimum_required(VERSION 3.18)

# The contract, the tables and the version come from the checkout.
get_filename_component(ROOT ../.. ABSOLUTE)
file(STRINGS ${ROOT}/pyproject.toml version REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(ulsched VERSION ${version} LANGUAGES C CXX)

option(ULSCHED_CLIENT "Build Client and Bookkeeper, which need protobuf, Python and NumPy" ON)
option(ULSCHED_CHECKS "Build the tests' programs, with sanitizers and warnings as errors" OFF)

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 14 CACHE STRING "A newer protobuf may need a newer standard")
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(GENERATED ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${GENERATED})

if(ULSCHED_CHECKS)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -g1 -D_GLIBCXX_ASSERTIONS
                      -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror)
  add_link_options(${sanitizers})
endif()

# A .pc file finds the prefix from its own place, so `cmake --install --prefix` works.
file(RELATIVE_PATH PC_TO_INCLUDE ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})

function(add_part part)
  set(target ulsched-${part})
  add_library(${target} ${ARGN})
  add_library(ulsched::${part} ALIAS ${target})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${part} INSTALL_RPATH $ORIGIN
                        SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  target_include_directories(${target} PRIVATE src PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  install(TARGETS ${target} EXPORT ${part})
  install(EXPORT ${part} NAMESPACE ulsched:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/ulsched)
  configure_file(cmake/${target}.pc.in ${target}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${target}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

find_package(PkgConfig REQUIRED)
pkg_check_modules(ULSCHED_NGHTTP2 REQUIRED IMPORTED_TARGET libnghttp2)
add_part(connection
  src/connection/address.cc src/connection/c_connection.cc src/connection/connection.cc
  src/connection/framing.cc src/connection/session.cc src/connection/socket.cc)
target_link_libraries(ulsched-connection PRIVATE PkgConfig::ULSCHED_NGHTTP2
                      INTERFACE $<$<LINK_LANGUAGE:C>:stdc++>)
install(FILES include/ulsched/connection.h include/ulsched/c_connection.h
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/ulsched)

if(ULSCHED_CLIENT)
  find_package(Protobuf 3.15 REQUIRED)
  find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)
  set(contract ${ROOT}/proto/ulsched/v1/scheduler.proto)
  set(messages ${GENERATED}/ulsched/v1/scheduler.pb)
  add_custom_command(OUTPUT ${messages}.cc ${messages}.h DEPENDS ${contract}
    COMMAND protobuf::protoc -I${ROOT}/proto --cpp_out=${GENERATED} ${contract})
  set_source_files_properties(${messages}.cc PROPERTIES COMPILE_OPTIONS -w)

  file(GLOB_RECURSE tables ${ROOT}/service/ulsched/radio/*.py ${ROOT}/service/ulsched/radio/*.csv)
  add_custom_command(OUTPUT ${GENERATED}/tables.h ${GENERATED}/tables.cc
    DEPENDS cmake/write_tables.py ${tables} ${ROOT}/service/ulsched/model/limits.py
    COMMAND ${CMAKE_COMMAND} -E env PYTHONPATH=${ROOT}/service ${Python3_EXECUTABLE}
            ${PROJECT_SOURCE_DIR}/cmake/write_tables.py ${GENERATED})

  add_part(client ${messages}.cc ${GENERATED}/tables.cc src/client.cc
    src/bookkeeping/adaptation.cc src/bookkeeping/buffers.cc src/bookkeeping/harq.cc
    src/bookkeeping/keeper.cc src/bookkeeping/radio.cc src/bookkeeping/ranges.cc
    src/bookkeeping/user.cc)
  target_include_directories(ulsched-client SYSTEM PUBLIC $<BUILD_INTERFACE:${GENERATED}>)
  target_compile_features(ulsched-client PUBLIC cxx_std_14)
  # A fused multiply-add would round otherwise than Python does.
  target_compile_options(ulsched-client PRIVATE -ffp-contract=off)
  target_link_libraries(ulsched-client PUBLIC ulsched-connection protobuf::libprotobuf)
  install(FILES include/ulsched/bookkeeper.h include/ulsched/client.h
          DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/ulsched)
  install(FILES ${messages}.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/ulsched/v1)
endif()

write_basic_package_version_file(ulsched-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/ulsched-config.cmake ${PROJECT_BINARY_DIR}/ulsched-config-version.cmake
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/ulsched)

if(ULSCHED_CHECKS)
  add_subdirectory(tests/c)
  add_subdirectory(tests/cxx)
endif()
