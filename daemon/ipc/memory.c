#include "ipc/memory.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define FILE_PREFIX "vernier-bridge:"

static size_t link_memory_bytes(unsigned channels)
{
    return sizeof(struct link_memory) + ring_bytes(channels);
}

struct link_memory *link_memory_map(int fd, unsigned channels)
{
    size_t bytes = link_memory_bytes(channels);
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (memory == MAP_FAILED)
        return NULL;
    madvise(memory, bytes, MADV_DONTFORK); /* a new worker maps only its own links */
    return memory;
}

void link_memory_unmap(struct link_memory *memory, unsigned channels)
{
    if (memory)
        munmap(memory, link_memory_bytes(channels));
}

int link_memory_create(const char *bridge, unsigned channels)
{
    char name[sizeof FILE_PREFIX + NAME_BYTES];
    snprintf(name, sizeof name, FILE_PREFIX "%s", bridge);
    int fd = memfd_create(name, MFD_CLOEXEC);
    if (fd < 0)
        return -1;
    bool has_size = ftruncate(fd, (off_t)link_memory_bytes(channels)) == 0;
    struct link_memory *memory = has_size ? link_memory_map(fd, 0) : NULL;
    if (!memory) {
        close(fd);
        return -1;
    }
    ring_init(link_memory_ring(memory), channels);
    link_memory_unmap(memory, 0);
    return fd;
}

/* The kernel lists such a mapping as "/memfd:NAME (deleted)". */
bool link_memory_bridge_of(pid_t worker, char name[NAME_BYTES])
{
    static const char marker[] = "/memfd:" FILE_PREFIX;
    char line[512];
    snprintf(line, sizeof line, "/proc/%d/maps", (int)worker);
    FILE *maps = fopen(line, "re");
    if (!maps)
        return false;
    const char *found = NULL;
    while (!found && fgets(line, sizeof line, maps))
        found = strstr(line, marker);
    fclose(maps);
    if (!found)
        return false;
    found += strlen(marker);
    snprintf(name, NAME_BYTES, "%.*s", (int)(strrchr(line, ' ') - found), found);
    text_make_printable(name);
    return true;
}

void *shared_memory_new(size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                        MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

void shared_memory_free(void *memory, size_t bytes)
{
    if (memory)
        munmap(memory, bytes);
}
