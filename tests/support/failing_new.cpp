#include "failing_new.h"

#include <cstdlib>
#include <new>
#include <utility>

static thread_local long countdown = -1;

long fail_new_after(long allowed) {
    return std::exchange(countdown, allowed);
}

void *operator new(std::size_t size) {
    void *memory = countdown >= 0 && countdown-- == 0 ? nullptr : std::malloc(size > 0 ? size : 1);
    if (memory == nullptr) {
        throw std::bad_alloc();
    }
    return memory;
}

void operator delete(void *memory) noexcept {
    std::free(memory);
}

void operator delete(void *memory, std::size_t) noexcept {
    std::free(memory);
}
