// Usage: radeon SHADER.spv BINDINGS
// Has the Vulkan driver compile a compute shader, so that Mesa can print the machine code. BINDINGS has a
// letter for each binding in order: u for a uniform buffer, s for a storage buffer, t for a storage texture.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

static void check(VkResult result, const char *what) {
    if (result < VK_SUCCESS) {
        fprintf(stderr, "cannot %s: Vulkan error %d\n", what, result);
        exit(1);
    }
}

static VkDevice open_device(void) {
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_2};
    VkInstanceCreateInfo instance_info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    VkInstance instance;
    check(vkCreateInstance(&instance_info, NULL, &instance), "load the driver");

    uint32_t count = 1;
    VkPhysicalDevice adapter;
    check(vkEnumeratePhysicalDevices(instance, &count, &adapter), "list the adapters");
    check(count == 1 ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED, "find an adapter");

    // wgpu turns robust access on too, and it changes the code.
    VkPhysicalDeviceFeatures features = {.robustBufferAccess = VK_TRUE};
    float priority = 1;
    VkDeviceQueueCreateInfo queue = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &priority};
    VkDeviceCreateInfo device_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue,
        .pEnabledFeatures = &features,
    };
    VkDevice device;
    check(vkCreateDevice(adapter, &device_info, NULL, &device), "open the device");
    return device;
}

static VkShaderModule load_shader(VkDevice device, const char *path) {
    enum { MAX_BYTES = 16 << 20 };
    FILE *file = fopen(path, "rb");
    check(file ? VK_SUCCESS : VK_ERROR_UNKNOWN, "open the shader");
    uint32_t *words = malloc(MAX_BYTES);
    VkShaderModuleCreateInfo info = {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .pCode = words};
    info.codeSize = fread(words, 1, MAX_BYTES, file);
    VkShaderModule shader;
    check(vkCreateShaderModule(device, &info, NULL, &shader), "load the shader");
    return shader;
}

static VkPipelineLayout layout_of(VkDevice device, const char *letters) {
    uint32_t count = strlen(letters);
    VkDescriptorSetLayoutBinding *bindings = calloc(count, sizeof *bindings);
    for (uint32_t number = 0; number < count; number++) {
        bindings[number].binding = number;
        bindings[number].descriptorCount = 1;
        bindings[number].stageFlags = VK_SHADER_STAGE_COMPUTE_BIT;
        bindings[number].descriptorType = letters[number] == 'u'   ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
                                          : letters[number] == 't' ? VK_DESCRIPTOR_TYPE_STORAGE_IMAGE
                                                                   : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
    }
    VkDescriptorSetLayoutCreateInfo set_info = {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, .bindingCount = count, .pBindings = bindings};
    VkDescriptorSetLayout set;
    check(vkCreateDescriptorSetLayout(device, &set_info, NULL, &set), "describe the bindings");
    VkPipelineLayoutCreateInfo info = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1, .pSetLayouts = &set};
    VkPipelineLayout layout;
    check(vkCreatePipelineLayout(device, &info, NULL, &layout), "make the layout");
    return layout;
}

int main(int count, char **arguments) {
    check(count == 3 ? VK_SUCCESS : VK_ERROR_UNKNOWN, "understand the arguments");
    VkDevice device = open_device();
    VkComputePipelineCreateInfo info = {.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, .layout = layout_of(device, arguments[2])};
    info.stage.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO;
    info.stage.stage = VK_SHADER_STAGE_COMPUTE_BIT;
    info.stage.module = load_shader(device, arguments[1]);
    info.stage.pName = "main";
    VkPipeline pipeline;
    check(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline), "compile the shader");
    return 0;
}
