// A Vulkan driver that is lavapipe with one fault or habit, which the variable FAULT names:
//
//     no-pipelines   it cannot build a graphics pipeline
//     no-frames      it loses the device whenever a frame is presented
//     never-compiles compiling a kernel never ends
//     caches         its pipeline cache counts the pipelines that it has seen, and it prints the count that it is given
//     lose N         it reports the Nth submission as done, and runs none of its commands
//
// It declares the little of Vulkan that it touches, so that it builds without the headers.
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { OUT_OF_DEVICE_MEMORY = -2, DEVICE_LOST = -4 };

typedef void *(*Lookup)(void *owner, const char *name);

typedef struct {
    int32_t type;
    const void *next;
    uint32_t wait_count;
    const void *waits, *wait_stages;
    uint32_t command_buffer_count;
    const void *command_buffers;
    uint32_t signal_count;
    const void *signals;
} SubmitInfo;

typedef struct {
    int32_t type;
    const void *next;
    uint32_t flags;
    size_t size;
    const void *data;
} CacheInfo;

static atomic_int cached_pipelines;
static int (*lavapipe_create_cache)(void *device, const CacheInfo *info, const void *allocator, void *cache);
static int (*lavapipe_compile)(void *device, uint64_t cache, uint32_t count, const void *infos, const void *allocator, void *made);
static Lookup lavapipe_device_lookup;
static int (*lavapipe_submit)(void *queue, uint32_t count, const SubmitInfo *infos, void *fence);

static void *from_lavapipe(const char *name) {
    return dlsym(dlopen("libvulkan_lvp.so", RTLD_NOW), name);
}

static int has_fault(const char *fault) {
    return strcmp(getenv("FAULT"), fault) == 0;
}

static int refuse_pipelines(void) {
    return OUT_OF_DEVICE_MEMORY;
}

static int lose_device(void) {
    return DEVICE_LOST;
}

static int submit(void *queue, uint32_t count, const SubmitInfo *infos, void *fence) {
    static atomic_int submissions;
    char fault[32];
    snprintf(fault, sizeof fault, "lose %d", ++submissions);
    if (!has_fault(fault) || count != 1) {
        return lavapipe_submit(queue, count, infos, fence);
    }
    SubmitInfo without_commands = infos[0];
    without_commands.command_buffer_count = 0;
    return lavapipe_submit(queue, 1, &without_commands, fence);
}

static int create_cache(void *device, const CacheInfo *info, const void *allocator, void *cache) {
    int count = 0;
    if (info->size == sizeof count) {
        memcpy(&count, info->data, sizeof count);
    }
    cached_pipelines = count;
    fprintf(stderr, "cached pipelines: %d\n", count);
    return lavapipe_create_cache(device, &(CacheInfo){.type = info->type}, allocator, cache);
}

static int compile(void *device, uint64_t cache, uint32_t count, const void *infos, const void *allocator, void *made) {
    static atomic_int pipelines;
    // The first is part of opening the device.
    while (has_fault("never-compiles") && ++pipelines > 1) {
        pause();
    }
    cached_pipelines += cache != 0;
    return lavapipe_compile(device, cache, count, infos, allocator, made);
}

static int get_cache_data(void *device, uint64_t cache, size_t *size, int *data) {
    *size = sizeof *data;
    if (data) {
        *data = cached_pipelines;
    }
    return 0;
}

static void *device_lookup(void *device, const char *name) {
    void *function = lavapipe_device_lookup(device, name);
    if (strcmp(name, "vkQueueSubmit") == 0) {
        lavapipe_submit = function;
        return submit;
    }
    if (strcmp(name, "vkCreateGraphicsPipelines") == 0 && has_fault("no-pipelines")) {
        return refuse_pipelines;
    }
    if (strcmp(name, "vkQueuePresentKHR") == 0 && has_fault("no-frames")) {
        return lose_device;
    }
    if (strcmp(name, "vkCreateComputePipelines") == 0) {
        lavapipe_compile = function;
        return compile;
    }
    if (strcmp(name, "vkCreatePipelineCache") == 0 && has_fault("caches")) {
        lavapipe_create_cache = function;
        return create_cache;
    }
    if (strcmp(name, "vkGetPipelineCacheData") == 0 && has_fault("caches")) {
        return get_cache_data;
    }
    return function;
}

void *vk_icdGetInstanceProcAddr(void *instance, const char *name) {
    Lookup lavapipe_lookup = from_lavapipe("vk_icdGetInstanceProcAddr");
    void *function = lavapipe_lookup(instance, name);
    if (strcmp(name, "vkGetDeviceProcAddr") == 0) {
        lavapipe_device_lookup = function;
        return device_lookup;
    }
    return function;
}

int vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    int (*negotiate)(uint32_t *) = from_lavapipe("vk_icdNegotiateLoaderICDInterfaceVersion");
    return negotiate(version);
}
