# In your project:
#   add_subdirectory(path/to/this/folder ischemon)
#   target_link_libraries(firmware PRIVATE ischemon::ischemon)
# The library is ischemon.c and any C files that you add beside it. board/ is such a project, with a cross toolchain.
cmake_minimum_required(VERSION 3.13)
project(ischemon C)

file(GLOB ISCHEMON_SOURCES CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" *.c)
list(REMOVE_ITEM ISCHEMON_SOURCES runner.c example.c)
add_library(ischemon STATIC ${ISCHEMON_SOURCES})
add_library(ischemon::ischemon ALIAS ischemon)
target_include_directories(ischemon PUBLIC "${PROJECT_SOURCE_DIR}")
# Not a compile feature, which would pass to a project that has no C, or whose forced compiler lists no features.
set_target_properties(ischemon PROPERTIES C_STANDARD 99)

# These follow the project's own flags. They are those of `ischemon profile`: the C marks all but its hot functions as
# built for size.
option(ISCHEMON_OPTIMISE "Build the library as ischemon profile does, unless the build type is Debug" ON)
if(ISCHEMON_OPTIMISE AND CMAKE_C_COMPILER_ID MATCHES "GNU|Clang" AND NOT MSVC)
    set(level "$<IF:$<C_COMPILER_ID:GNU>,-O2,-Os>")
    target_compile_options(ischemon PRIVATE "$<$<NOT:$<CONFIG:Debug>>:${level}>" -ffunction-sections)
endif()

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
    add_executable(example example.c)
    add_executable(chain-runner runner.c)
    target_compile_definitions(chain-runner PRIVATE VEC_CHAIN_ONLY)
    add_executable(runner runner.c)
    foreach(program example chain-runner runner)
        target_link_libraries(${program} PRIVATE ischemon)
    endforeach()
endif()
